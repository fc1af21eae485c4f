/** Character references, by the browser's own table of 2,000 names. */

const known = new Map<string, string>();

export function decode(text: string): string {
  return text.replace(/&#?\w{1,32};/g, (entity) => {
    if (!known.has(entity)) known.set(entity, character(entity));
    return known.get(entity) as string;
  });
}

function character(entity: string): string {
  try {
    // Subtitles have HTML's references, and their parser is not subject to Trusted Types.
    const text = new VTTCue(0, 0, entity).getCueAsHTML().textContent;
    // More than one character means that only a prefix was known, as in `&notes;`.
    return /^[^\0-\b\ufffd]{1,2}$/.test(text) ? text : entity;
  } catch {
    return entity;
  }
}
