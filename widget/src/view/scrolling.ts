/** Follows new text while the visitor is at the bottom, and otherwise keeps their place. */

import type { RefObject } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { lazy } from "../lazy/index.ts";
import type { Place } from "../lazy/place.ts";
import { keep, recall } from "../storage.ts";
import type { Ui } from "./ui.tsx";

const NEAR_PX = 24;
const SEEK_MESSAGES = 200;

/** Where the visitor was reading, if not at the end. It outlasts the page. */
export function readingPlace(ui: Ui): Place | null {
  return recall("sessionStorage", placeName(ui));
}

function placeName({ host, chat }: Ui): string {
  return `${host.scope}${chat.conversation ?? ""}:place`;
}

/** Whether a place that is not among the messages may still come with earlier ones. */
export function maySeek({ chat: { transcript } }: Ui): boolean {
  return !transcript.cursor || (transcript.more && transcript.messages.length < SEEK_MESSAGES);
}

/** Returns whether the visitor has scrolled away from the newest message. */
export function useFollowing(ui: Ui, scroller: RefObject<HTMLElement | null>): boolean {
  const [away, setAway] = useState(false);
  const { host } = ui;
  useLayoutEffect(() => {
    const view = scroller.current as HTMLElement;
    let following = !readingPlace(ui);
    let lastTop = 0;
    let lastSize = 0;
    const size = (): number => view.clientWidth * view.clientHeight;
    const mark = (): void => {
      const place = !following && lazy(host.base, "place", mark)?.findPlace(view);
      if (view.isConnected) keep("sessionStorage", placeName(ui), place);
      setAway(!following);
    };
    const keepUp = (): void => {
      const place = readingPlace(ui);
      if (place && size()) {
        const held = lazy(host.base, "place", keepUp)?.holdPlace(view, place, lastSize !== size());
        setAway(true);
        if (held === false && !maySeek(ui)) ui.follow();
      }
      // The welcome screen is read from the top, and a form stays where it is being filled in.
      if (following && !view.querySelector(".form:focus-within"))
        view.scrollTop = view.querySelector(".welcome") ? 0 : view.scrollHeight;
      lastTop = view.scrollTop;
      lastSize = size();
    };
    ui.follow = () => {
      following = true;
      mark();
      keepUp();
    };
    view.onscroll = () => {
      // A browser scrolls too when the view changes its size, and may tell of that first.
      if (lastSize !== size()) keepUp();
      if (view.scrollTop === lastTop) return;
      const distance = view.scrollHeight - view.scrollTop - view.clientHeight;
      // Growth moves the bottom away too; only a move upwards is the visitor's doing.
      if (view.scrollTop < lastTop - 1 && distance > 2) following = false;
      else if (distance < (view.scrollTop > lastTop ? NEAR_PX : 2)) following = true;
      lastTop = view.scrollTop;
      mark();
    };
    const sizes = new ResizeObserver(keepUp);
    sizes.observe(view);
    sizes.observe(view.firstElementChild as Element);
    return () => sizes.disconnect();
  }, [host.moves]);
  return away;
}
