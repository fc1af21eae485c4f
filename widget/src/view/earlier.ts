/** Which messages are drawn: the newest, and earlier ones as the visitor scrolls up to them. */

import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { lazy } from "../lazy/index.ts";
import { maySeek, readingPlace } from "./scrolling.ts";
import { type Ui, useRedraw } from "./ui.tsx";

// Drawing a long history at once would freeze a phone.
const PAGE = 40;
const NEAR_PX = 400;
// Moving the content under a finger, or during a flick, makes it jump.
const REST_MS = 400;

interface Earlier {
  /** The index of the first message to draw. */
  start: number;
  /** Undefined if there is nothing before it. */
  show: (() => void) | undefined;
  waiting: boolean;
}

export function useEarlier(ui: Ui, scroller: RefObject<HTMLElement | null>): Earlier {
  const { chat } = ui;
  const { messages, more } = chat.transcript;
  const oldest = useRef<string | undefined>(undefined);
  const redraw = useRedraw();
  const [wanted, want] = useState(false);

  let start = messages.findLastIndex(({ id }) => id === oldest.current);
  if (start < 0) start = messages.length - PAGE;
  const place = readingPlace(ui);
  const placed = place ? messages.findIndex(({ id }) => id === place[0]) : start;
  const lost = place && placed < 0;
  if (!lost) start = Math.min(start, placed);
  // The view would jump without the chunk that holds it still.
  const revealing = start > 0 && lazy(ui.host.base, "place", redraw) && wanted;
  start = Math.max(revealing ? start - PAGE : start, 0);
  oldest.current = messages[start]?.id;
  const left = start > 0 || more;

  useLayoutEffect(() => {
    if (revealing || !left) want(false);
    else if (wanted || (lost && maySeek(ui))) chat.fetchEarlier();
    // A message that is yet to be sent is drawn, though it is not among these.
    if (lost && !maySeek(ui) && !chat.outbox.messages.length) ui.follow();
  });

  useLayoutEffect(() => {
    const view = scroller.current as HTMLElement;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const notice = (): void => {
      clearTimeout(timer);
      if (view.scrollTop > NEAR_PX || !view.clientHeight) return;
      if (oldest.current === chat.transcript.messages[0]?.id) chat.fetchEarlier();
      timer = setTimeout(want, REST_MS, true);
    };
    if (left) view.addEventListener("scroll", notice);
    return () => {
      clearTimeout(timer);
      view.removeEventListener("scroll", notice);
    };
  }, [left]);

  return { start, show: left ? () => want(true) : undefined, waiting: wanted };
}
