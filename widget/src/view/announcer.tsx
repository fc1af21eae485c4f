/** Reads each finished reply out once. The transcript itself is silent, since it streams. */

import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { el } from "../dom.ts";
import { isLoading } from "../lazy/index.ts";
import { speaker } from "./message.tsx";
import type { Props } from "./ui.tsx";

const LINGER_MS = 1500;

export function Announcer({ ui }: Props): JSX.Element {
  const region = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    for (const message of ui.chat.arrivals.unannounced.splice(0)) {
      const announce = (triesLeft: number): void => {
        if (isLoading() && triesLeft) {
          setTimeout(announce, 100, triesLeft - 1);
          return;
        }
        const drawn = ui.host.root.querySelector(`[data-id="${CSS.escape(message.id)}"] .blocks`);
        if (!drawn || !ui.host.isOpen) return;
        const line = el("p", {}, `${speaker(message, ui.t)}: ${spoken(drawn).trim()}`);
        region.current?.append(line);
        setTimeout(() => line.remove(), LINGER_MS);
      };
      setTimeout(announce, 50, 30);
    }
  });
  return <div ref={region} class="unseen" aria-live="polite" />;
}

/** The text as drawn, so without Markdown's markers. */
function spoken(node: Node): string {
  if (!(node instanceof Element)) return node.textContent ?? "";
  if (node.matches("[data-silent]")) return "";
  const text =
    node.getAttribute("alt") ??
    node.getAttribute("alttext") ??
    [...node.childNodes].map(spoken).join("");
  return node.matches("b,bdi,i,em,strong,code,del,u,s,[class^=t-]") ? text : ` ${text} `;
}
