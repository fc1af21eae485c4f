/** The inbox's entry point. It draws in a shadow root, out of reach of the admin's styles. */

import { render } from "preact";
import { sheet } from "../dom.ts";
import { Inbox } from "./inbox.ts";
import css from "./styles/inbox.css";
import { App } from "./view/app.tsx";

const setup = JSON.parse(document.getElementById("chatweb-inbox-setup")?.textContent as string);
const root = (document.getElementById("chatweb-inbox") as HTMLElement).attachShadow({
  mode: "open",
});
root.adoptedStyleSheets = [sheet(css)];

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
const html = document.documentElement;
let scheduled = false;

function redraw(): void {
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    const chosen = html.dataset.theme;
    const dark = chosen === "dark" || (chosen !== "light" && darkScheme.matches);
    document.body.classList.toggle("chatting", !!inbox.thread);
    render(<App inbox={inbox} theme={dark ? "dark" : "light"} />, root);
  });
}

const inbox = new Inbox(setup, redraw);
darkScheme.addEventListener("change", redraw);
new MutationObserver(redraw).observe(html, { attributeFilter: ["data-theme"] });
redraw();
