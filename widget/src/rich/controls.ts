/** Buttons and links inside rich blocks. */

import { type Child, el, icon } from "../dom.ts";
import { OUTWARD } from "../icons.ts";
import type { Button } from "../protocol.ts";
import { linkAttributes, safeLink } from "../text/urls.ts";
import type { Translate } from "../text/words.ts";

export interface Tools {
  t: Translate;
  press(button: Button): void;
}

export function control(
  button: Button,
  tools: Tools,
  className: string,
  ...content: Child[]
): HTMLElement {
  const href = safeLink(button.url);
  const attributes = { class: className, part: "button" };
  const node = href
    ? el("a", { ...attributes, ...linkAttributes(href, button.sameTab) }, ...content)
    : el("button", attributes, ...content);
  node.onclick = () => tools.press(button);
  return node;
}

export function actions(buttons: Button[] | undefined, tools: Tools): Child {
  const controls = (buttons ?? []).map((button) =>
    control(button, tools, "action", button.label, button.url && icon(OUTWARD)),
  );
  return controls.length > 0 && el("div", { class: "actions" }, ...controls);
}
