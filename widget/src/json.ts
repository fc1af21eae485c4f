/** JSON that ignores `toJSON`, which older libraries give to every array and string. */

export function toJson(value: unknown): string {
  return JSON.stringify(value, function (key) {
    return this[key];
  });
}
