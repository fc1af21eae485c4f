/** Asks before a tool acts, and shows exactly what it would be given. */

import { type Child, el, icon } from "../dom.ts";
import { CHECK } from "../icons.ts";
import type { Argument, Confirmation } from "../protocol.ts";
import type { Tools } from "./controls.ts";

// What has no shape or reorders its neighbours, and blanks enough to push the rest out of sight.
const UNSEEN = /((?![ \n])[\p{Cc}\p{Cf}\p{Z}\p{DI}\u2800])\1*|\n{3,}| {17,}/gu;
const SCROLLS_FROM = 160;

export function confirmation(block: Confirmation, { t, press }: Tools): HTMLElement {
  const choice = (word: "confirm" | "cancel"): HTMLElement => {
    const chosen = block[word].id === block.chosen;
    const attributes = {
      type: "button",
      class: "pill",
      part: "button",
      // Not `disabled`, which would hide the answer from screen readers.
      "aria-disabled": block.spent ? "true" : null,
      "aria-current": chosen ? "true" : null,
    };
    const control = el("button", attributes, chosen && icon(CHECK), t(word));
    control.onclick = () => block.spent || press(block[word]);
    return control;
  };
  const count = !!block.count && ` · ${t("items", { count: block.count })}`;
  return el(
    "div",
    { class: "confirmation", part: "confirmation" },
    el("strong", {}, t("confirmTitle")),
    block.description && el("p", { class: "purpose", dir: "auto" }, block.description),
    el("p", {}, el("bdi", {}, ...revealed(block.tool)), count),
    !!block.arguments?.length && el("dl", { part: "arguments" }, ...block.arguments.map(argument)),
    el("div", { class: "choices" }, choice("confirm"), choice("cancel")),
  );
}

function argument({ name, value }: Argument): HTMLElement {
  const long = value.length > SCROLLS_FROM || value.split("\n").length > 5;
  return el(
    "div",
    {},
    el("dt", {}, el("bdi", {}, ...revealed(name))),
    el("dd", long ? { class: "long", tabindex: "0" } : {}, el("bdi", {}, ...revealed(value))),
  );
}

/** With a visible mark in place of what could disguise it, and at the end of each line. */
function revealed(text: string): Child[] {
  const parts: Child[] = [];
  const mark = (sign: string): Child => el("span", { class: "unseen-sign", dir: "ltr" }, sign);
  const plain = (part: string): void => {
    part.split("\n").forEach((line, index) => {
      if (index) parts.push(el("span", { class: "line-end" }, "↵"), "\n");
      parts.push(line);
    });
  };
  let end = 0;
  for (const { 0: run, index } of text.matchAll(UNSEEN)) {
    const code = (run.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
    const times = [...run].length;
    plain(text.slice(end, index));
    parts.push(mark(times > 1 ? `U+${code}×${times}` : `U+${code}`));
    end = index + run.length;
  }
  plain(text.slice(end));
  return parts;
}
