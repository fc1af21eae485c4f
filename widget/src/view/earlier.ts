/** Which messages are drawn: the newest, and earlier ones as the visitor scrolls up to them. */

import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Ui } from "./ui.tsx";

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

export function useEarlier({ chat }: Ui, scroller: RefObject<HTMLElement | null>): Earlier {
  const { messages, more } = chat.transcript;
  const oldest = useRef<string | undefined>(undefined);
  const fromEnd = useRef(0);
  const [wanted, want] = useState(false);

  let start = messages.findLastIndex(({ id }) => id === oldest.current);
  if (start < 0) start = Math.max(messages.length - PAGE, 0);
  const view = scroller.current;
  if (wanted && start && view) {
    fromEnd.current = view.scrollHeight - view.scrollTop;
    start = Math.max(start - PAGE, 0);
  }
  oldest.current = messages[start]?.id;
  const left = start > 0 || more;

  useLayoutEffect(() => {
    const view = scroller.current as HTMLElement;
    if (fromEnd.current) view.scrollTop = view.scrollHeight - fromEnd.current;
    if (fromEnd.current || !more) want(false);
    else if (wanted) chat.fetchEarlier();
    fromEnd.current = 0;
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
