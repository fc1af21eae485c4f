import { el, icon } from "../dom.ts";
import { CHECK, CLOSE, SEARCH, TOOL } from "../icons.ts";
import type { ToolCall } from "../protocol.ts";
import type { Tools } from "./controls.ts";

const OUTCOMES = {
  ok: [CHECK, "toolOk"],
  failed: [CLOSE, "toolFailed"],
  called: [TOOL, "toolCalled"],
} as const;

export function toolCall(block: ToolCall, { t }: Tools): HTMLElement {
  const [path, word] = OUTCOMES[block.outcome] ?? OUTCOMES.called;
  const line = [
    icon(block.search ? SEARCH : path),
    el("bdi", {}, block.name),
    el("span", {}, t(word)),
  ];
  const attributes = { class: `tool ${block.outcome}`, part: "tool" };
  if (!block.detail) return el("div", attributes, el("div", { class: "tool-line" }, ...line));
  const summary = el("summary", { class: "tool-line" }, ...line);
  return el("details", attributes, summary, el("pre", { dir: "ltr" }, block.detail));
}
