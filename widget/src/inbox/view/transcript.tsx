/** A shadow root of its own, in which the widget's renderer finds the widget's styles. */

import { type JSX, render } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { sheet } from "../../dom.ts";
import { lazy } from "../../lazy/index.ts";
import { translator } from "../../text/words.ts";
import type { Ui } from "../../view/ui.tsx";
import css from "../styles/transcript.css";
import { Log } from "./log.tsx";
import type { ThreadProps } from "./parts.tsx";

const styles = sheet(css);

export function Transcript({ inbox, thread, theme }: ThreadProps & { theme: string }): JSX.Element {
  const place = useRef<HTMLDivElement>(null);
  const ui = useRef<Ui | undefined>(undefined);
  useLayoutEffect(() => {
    const element = place.current as HTMLElement;
    const root = element.attachShadow({ mode: "open" });
    // The renderer puts its chunks' styles before the last sheet.
    root.adoptedStyleSheets = [styles, sheet("")];
    ui.current = inertUi(element, inbox.setup.base);
    // Ahead of the first message, which would otherwise show as plain text for a moment.
    lazy(inbox.setup.base, "prose", () => {});
    return () => render(null, root);
  }, []);
  useLayoutEffect(() => {
    const element = place.current as HTMLElement;
    const { aids, gone } = thread;
    // Pictures that were drawn before their hosts are known would stay links.
    if (!ui.current || !(aids || gone)) return;
    Object.assign(ui.current.host.appearance ?? {}, { imageHosts: aids?.imageHosts });
    for (const [name, value] of Object.entries(aids?.palette ?? {}))
      element.style.setProperty(`--_${name}`, value);
    render(
      <div class="frame" data-theme={theme}>
        <Log inbox={inbox} thread={thread} ui={ui.current} />
      </div>,
      element.shadowRoot as ShadowRoot,
    );
  });
  return <div ref={place} class="transcript" />;
}

/** As much of the widget as its messages need to be drawn. Nothing in it acts. */
function inertUi(element: HTMLElement, base: string): Ui {
  const host = { element, base, appearance: { language: "en" } };
  const chat = { watchers: new Map() };
  return { host, chat, t: translator({ you: "Visitor", assistant: "Bot" }) } as unknown as Ui;
}
