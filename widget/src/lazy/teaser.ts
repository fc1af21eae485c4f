/** The owner's teasers: a line beside the launcher, once. The loader runs it, without the chat. */

import { el, icon, sheet } from "../dom.ts";
import { CLOSE } from "../icons.ts";
import type { Shell } from "../loader/shell.ts";
import type { Teaser } from "../protocol.ts";
import { keep, recall } from "../storage.ts";
import css from "../styles/teaser.css";
import { matchesPage } from "../teasers/pages.ts";
import { direction, keepOrder } from "../text/direction.ts";

// Single-page sites change their address without an event that all browsers have.
const LOOK_EVERY_MS = 250;
const REMEMBERED = 100;

const styles = sheet(css);

export function tease(shell: Shell): void {
  const { appearance, scope, element } = shell;
  const name = `${appearance?.clientId}:teased`;
  const shown = new Set<string>();
  const region = el("div", { role: "status" });
  let showing: Teaser | undefined;
  let page = location.pathname;
  let waited = 0;

  const shadow = element.shadowRoot as ShadowRoot;
  if (!shadow.adoptedStyleSheets.includes(styles))
    shadow.adoptedStyleSheets = [styles, ...shadow.adoptedStyleSheets];
  shell.root.after(region);

  const fits = ({ pages }: Teaser): boolean =>
    !pages.length || pages.some((pattern) => matchesPage(pattern, location));

  const hide = (): void => {
    showing = undefined;
    region.replaceChildren();
  };

  const stop = (): void => {
    clearInterval(timer);
    element.removeEventListener("chatweb:open", stop);
    region.remove();
  };

  const show = (teaser: Teaser): void => {
    showing = teaser;
    keep("localStorage", name, [...shown.add(teaser.id)].slice(-REMEMBERED));
    const label = shell.strings.dismiss ?? "Dismiss";
    const text = el("button", { class: "invitation", dir: direction(teaser.text) }, teaser.text);
    keepOrder(text);
    const dismiss = el("button", { class: "dismiss", "aria-label": label }, icon(CLOSE));
    const bubble = el("div", { class: "teaser", part: "teaser" }, text, dismiss);
    text.onclick = () => {
      // The bubble is about to go, and the focus needs somewhere to return to.
      shadow.querySelector<HTMLElement>(".launcher")?.focus();
      shell.open(true);
    };
    dismiss.onclick = () => {
      shadow.querySelector<HTMLElement>(".launcher")?.focus();
      stop();
    };
    bubble.onkeydown = ({ key }) => key === "Escape" && dismiss.click();
    region.append(bubble);
  };

  const timer = setInterval(() => {
    if (shell.scope !== scope || !element.isConnected || shell.isOpen) return stop();
    if (page !== location.pathname) [page, waited] = [location.pathname, 0];
    if (showing && !fits(showing)) hide();
    if (showing || document.hidden) return;
    const due = appearance?.teasers?.filter((each) => each.delay * 1000 <= waited && fits(each));
    waited += LOOK_EVERY_MS;
    if (!due?.some(({ id }) => !shown.has(id))) return;
    for (const id of recall<string[]>("localStorage", name) ?? []) shown.add(id);
    const next = due.find(({ id }) => !shown.has(id));
    if (next) show(next);
  }, LOOK_EVERY_MS);
  element.addEventListener("chatweb:open", stop);
}
