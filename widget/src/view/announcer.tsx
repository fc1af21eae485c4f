/** Reads each finished reply out once. The transcript itself is silent, since it streams. */

import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { isNotice } from "../chat/arrivals.ts";
import { el } from "../dom.ts";
import { isLoading } from "../lazy/index.ts";
import { spoken } from "../text/spoken.ts";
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
        const who = isNotice(message) ? "" : `${speaker(message, ui.t)}: `;
        const line = el("p", {}, who + spoken(drawn).trim());
        region.current?.append(line);
        setTimeout(() => line.remove(), LINGER_MS);
      };
      setTimeout(announce, 50, 30);
    }
  });
  return <div ref={region} class="unseen" aria-live="polite" />;
}
