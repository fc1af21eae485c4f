/** Which messages are drawn: the newest, and earlier ones as the visitor scrolls up to them. */

import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Ui } from "./ui.tsx";

// Drawing a long history at once would freeze a phone.
const PAGE = 40;
const NEAR_PX = 400;
// Moving the content under a finger, or during a flick, makes it jump.
const REST_MS = 400;
// Long messages are drawn in slices, and pictures arrive late.
const HOLD_MS = 4000;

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
  const revealed = useRef<(() => void) | undefined>(undefined);
  const [wanted, want] = useState(false);

  let start = messages.findLastIndex(({ id }) => id === oldest.current);
  if (start < 0) start = Math.max(messages.length - PAGE, 0);
  const view = scroller.current;
  if (wanted && start && view) {
    revealed.current = holdStill(view);
    start = Math.max(start - PAGE, 0);
  }
  oldest.current = messages[start]?.id;
  const left = start > 0 || more;

  useLayoutEffect(() => {
    revealed.current?.();
    if (revealed.current || !more) want(false);
    else if (wanted) chat.fetchEarlier();
    revealed.current = undefined;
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

/** Keeps the top message in its place while others grow above it. Returns one correction. */
function holdStill(view: HTMLElement): () => void {
  const anchor = view.querySelector(".message");
  const top = (): number => anchor?.getBoundingClientRect().top ?? 0;
  let place = top();
  let above = place + view.scrollTop;
  const correct = (): void => {
    const grown = Math.abs(top() + view.scrollTop - above) > 1;
    if (grown && anchor?.isConnected) view.scrollTop += top() - place;
    place = top();
    above = place + view.scrollTop;
  };
  const sizes = new ResizeObserver(correct);
  sizes.observe(view.firstElementChild as Element);
  const signal = AbortSignal.timeout(HOLD_MS);
  signal.onabort = () => sizes.disconnect();
  view.addEventListener("scroll", correct, { signal });
  return correct;
}
