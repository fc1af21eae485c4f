/** What the visitor meant to paste, when the clipboard holds both text and files. */

export function sortPaste(data: DataTransfer): { files: File[]; keepsText: boolean } {
  const files = [...data.files];
  const text = data.getData("text/plain").trim();
  if (!files.length) return { files, keepsText: true };
  // A file manager adds each file's name or path.
  const namesFile = (line: string): boolean =>
    line.startsWith("file:") || files.some(({ name }) => line.split(/[/\\]/).pop() === name);
  if (!text || text.split(/[\r\n]+/).every(namesFile)) return { files, keepsText: false };
  // Office and spreadsheets add a picture of the copied text itself.
  const pictured =
    data.types.includes("text/rtf") ||
    text.includes("\t") ||
    /<table/i.test(data.getData("text/html"));
  return { files: pictured ? [] : files, keepsText: true };
}
