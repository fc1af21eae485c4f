/** The parts that the chat can open without. */

import { backoff } from "../connection/link.ts";
import { loadChunk } from "../server.ts";

export interface Chunks {
  blocks: typeof import("./blocks.ts");
  calls: typeof import("./calls.ts");
  conversations: typeof import("./conversations.ts");
  debug: typeof import("./debug.ts");
  dictation: typeof import("./dictation.ts");
  feedback: typeof import("./feedback.ts");
  files: typeof import("./files.ts");
  form: typeof import("./form.ts");
  handoff: typeof import("./handoff.ts");
  highlight: typeof import("./highlight.ts");
  html: typeof import("./html.ts");
  math: typeof import("./math.ts");
  menu: typeof import("./menu.ts");
  modals: typeof import("./modals.ts");
  place: typeof import("./place.ts");
  prose: typeof import("./prose.ts");
  reading: typeof import("./reading.ts");
}

const loaded: Partial<Chunks> = {};
const waiting = new Map<string, Set<() => void>>();

/** The chunk if it is here; otherwise fetches it, however many tries that takes, and calls back. */
export function lazy<Name extends keyof Chunks>(
  base: string,
  name: Name,
  onLoaded: () => void,
): Chunks[Name] | undefined {
  if (loaded[name]) return loaded[name];
  if (!waiting.has(name)) {
    waiting.set(name, new Set());
    fetchChunk(base, name, 0);
  }
  waiting.get(name)?.add(onLoaded);
  return undefined;
}

export function isLoading(): boolean {
  return waiting.size > 0;
}

function fetchChunk<Name extends keyof Chunks>(base: string, name: Name, failures: number): void {
  loadChunk<Chunks[Name]>(base, CHUNKS[name]).then(
    (chunk) => {
      loaded[name] = chunk;
      const callbacks = waiting.get(name) ?? [];
      waiting.delete(name);
      for (const callback of callbacks) callback();
    },
    () => setTimeout(() => fetchChunk(base, name, failures + 1), backoff(failures)),
  );
}
