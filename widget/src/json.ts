/** JSON that the server can read. */

/** Ignores `toJSON`, which older libraries give to every array and string. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, function (key) {
    return this[key];
  });
}

/** Half an emoji, as a cut by length leaves it, is not valid JSON text. */
export function whole(text: string): string {
  return text.replace(/\p{Cs}/gu, "\ufffd");
}
