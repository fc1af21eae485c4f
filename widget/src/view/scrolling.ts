/** Follows new text only while the visitor is at the bottom. */

import type { RefObject } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { Ui } from "./ui.tsx";

const NEAR_PX = 24;

/** Returns whether the visitor has scrolled away from the newest message. */
export function useFollowing(ui: Ui, scroller: RefObject<HTMLElement | null>): boolean {
  const [away, setAway] = useState(false);
  useLayoutEffect(() => {
    const view = scroller.current as HTMLElement;
    let following = true;
    let lastTop = 0;
    const notice = (): void => {
      if (!view.clientHeight) return;
      const distance = view.scrollHeight - view.scrollTop - view.clientHeight;
      // Growth moves the bottom away too; only a move upwards is the visitor's doing.
      if (view.scrollTop < lastTop - 1 && distance > 2) following = false;
      else if (distance < (view.scrollTop > lastTop ? NEAR_PX : 2)) following = true;
      lastTop = view.scrollTop;
      setAway(!following);
    };
    const keepUp = (): void => {
      // The welcome screen is read from the top.
      if (following) view.scrollTop = view.querySelector(".welcome") ? 0 : view.scrollHeight;
      lastTop = view.scrollTop;
    };
    ui.follow = () => {
      following = true;
      setAway(false);
      keepUp();
    };
    view.onscroll = notice;
    const sizes = new ResizeObserver(keepUp);
    sizes.observe(view);
    sizes.observe(view.firstElementChild as Element);
    return () => sizes.disconnect();
  }, []);
  return away;
}
