import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { isDrawn } from "../../chat/arrivals.ts";
import { DOWN } from "../../icons.ts";
import { Icon, type Ui } from "../../view/ui.tsx";
import { LetterView, LineView } from "./line.tsx";
import type { ThreadProps } from "./parts.tsx";

const NEAR_END = 40;

export function Log({ inbox, thread, ui }: ThreadProps & { ui: Ui }): JSX.Element {
  const scroller = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  const top = useRef(0);
  const fromEnd = useRef(0);
  const [away, setAway] = useState(false);
  const lines = thread.lines.filter(({ message }) => isDrawn(message));
  const { unsent } = thread;
  const lastReply = lines.findLast(({ note, message }) => message.staff && !note);
  const rating = thread.case?.rating ?? null;

  const follow = (): void => {
    following.current = true;
    scroller.current?.scrollTo(0, scroller.current.scrollHeight);
  };
  const onScroll = (): void => {
    const { scrollHeight, scrollTop, clientHeight } = scroller.current as HTMLElement;
    const atEnd = scrollHeight - scrollTop - clientHeight < NEAR_END;
    fromEnd.current = scrollHeight - scrollTop;
    following.current = atEnd || (following.current && scrollTop >= top.current);
    top.current = scrollTop;
    setAway(!following.current);
  };
  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement;
    const observer = new ResizeObserver(() => following.current && follow());
    observer.observe(element);
    observer.observe(element.firstElementChild as Element);
    element.addEventListener("click", disarm, true);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => {
    const element = scroller.current as HTMLElement;
    if (!following.current) element.scrollTop = element.scrollHeight - fromEnd.current;
  }, [lines[0]?.id]);
  useLayoutEffect(() => {
    if (unsent.length) follow();
  }, [unsent.at(-1)?.id]);

  return (
    <div class="panel">
      <div
        ref={scroller}
        class="log"
        role="log"
        aria-label="Transcript"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls by keyboard
        tabIndex={0}
        onScroll={onScroll}
      >
        <div class="column">
          {thread.earlier !== null && (
            <button type="button" class="pill earlier" onClick={() => thread.showEarlier()}>
              Show earlier messages
            </button>
          )}
          {lines.map((line, index) => (
            <LineView
              key={line.id}
              {...{ inbox, thread, ui, line }}
              before={lines[index - 1]}
              receipt={line === lastReply}
            />
          ))}
          {rating !== null && (
            <p class="event">
              Rated {rating ? "good" : "bad"}
              {thread.case?.comment && <q dir="auto">{thread.case.comment}</q>}
            </p>
          )}
          {unsent.map((letter) => (
            <LetterView key={letter.id} inbox={inbox} thread={thread} letter={letter} />
          ))}
          {thread.visitorTyping && (
            <div class="typing" role="img" aria-label="The visitor is typing">
              <i />
              <i />
              <i />
            </div>
          )}
        </div>
      </div>
      {away && (
        <button type="button" class="pill latest" onClick={follow}>
          <Icon path={DOWN} />
          Latest
        </button>
      )}
    </div>
  );
}

/** The visitor's buttons do nothing here, and links leave the inbox open. */
function disarm(event: Event): void {
  const target = event.target as HTMLElement;
  const link = target.closest<HTMLAnchorElement>(".message a[href]");
  if (link) link.target = "_blank";
  if (target.closest('[part~="button"]')) event.stopPropagation();
}
