/** What the inbox's views share. */

import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { useRedraw } from "../../view/ui.tsx";
import type { Inbox } from "../inbox.ts";
import type { Thread } from "../thread.ts";
import type { Row } from "../types.ts";

export interface Props {
  inbox: Inbox;
}

export interface ThreadProps extends Props {
  thread: Thread;
}

export const LOCK = "M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3";
export const CLIP =
  "M19 11.5l-7 7a4.6 4.6 0 0 1-6.5-6.5l7.5-7.5a3 3 0 0 1 4.3 4.3l-7.5 7.4a1.4 1.4 0 0 1-2-2l6.7-6.7";
export const BELL = "M5 17h14l-1.5-2.5V10a5.5 5.5 0 0 0-11 0v4.5zM10 20h4";
export const MUTED = "M4 9.5v5h3.5L12 19V5L7.5 9.5zM16 9.5l5 5M21 9.5l-5 5";
export const INFO = "M12 21a9 9 0 1 0 0-18 9 9 0 0 0 0 18zM12 11v5.5M12 7.7v.1";

const LONG_WAIT_SECONDS = 300;

export function visitorName({ visitor, id }: Row): string {
  return visitor || `Visitor ${id.slice(0, 6)}`;
}

export function standing({ status, mine, agent }: Row): string {
  if (status === "human") return mine ? "With you" : `With ${agent}`;
  return { bot: "With the bot", waiting: "Waiting for a person", closed: "Closed" }[status];
}

export function moment(time: string): string {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: today ? undefined : "medium", timeStyle: "short" });
}

/** A running clock. */
export function Wait({ inbox, since }: Props & { since: string }): JSX.Element {
  const redraw = useRedraw();
  useEffect(() => {
    const timer = setInterval(redraw, 1000);
    return () => clearInterval(timer);
  }, []);
  const seconds = Math.max(0, Math.floor((inbox.now - Date.parse(since)) / 1000));
  return (
    <span class={seconds < LONG_WAIT_SECONDS ? "wait" : "wait long"}>
      <span class="unseen">Has waited </span>
      {duration(seconds)}
    </span>
  );
}

function duration(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min` : `${seconds} s`;
}
