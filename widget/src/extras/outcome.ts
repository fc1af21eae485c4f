/** What a function of the page came to, in a form that the server can take. */

import { toJson, whole } from "../json.ts";

const MAX_CHARACTERS = 100_000;
const MAX_DEPTH = 50;
const MAX_ERROR_CHARACTERS = 500;

export async function outcome(run: () => unknown): Promise<{ value?: unknown; error?: string }> {
  try {
    const value = asJson(await run(), 0) ?? null;
    if (toJson(value).length > MAX_CHARACTERS)
      throw new Error(`The result is over ${MAX_CHARACTERS} characters.`);
    return { value };
  } catch (error) {
    console.error("chatweb: a tool failed.", error);
    const words = (error as Error | null)?.message ?? error;
    const text = typeof words === "string" ? words.slice(0, MAX_ERROR_CHARACTERS) : "";
    return { error: whole(text) || "The function failed." };
  }
}

/** Stricter than JSON.stringify, which would make `{}` of a Map and `null` of NaN. */
function asJson(value: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new Error("The result contains itself, or is nested too deeply.");
  if (typeof value === "string") return whole(value);
  if (value == null || typeof value === "boolean" || Number.isFinite(value)) return value;
  if (Array.isArray(value)) return value.map((item) => asJson(item, depth + 1));
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof value === "object" && typeof toJSON === "function")
    return asJson(toJSON.call(value), depth + 1);
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind !== "Object") throw new Error(`The result is not JSON: it holds a ${kind}.`);
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [whole(name), asJson(item, depth + 1)]),
  );
}
