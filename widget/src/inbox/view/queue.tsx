import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { CHECK, SPEAKER } from "../../icons.ts";
import { Icon, IconButton } from "../../view/ui.tsx";
import type { Row, ViewName } from "../types.ts";
import { BELL, MUTED, moment, type Props, standing, visitorName, Wait } from "./parts.tsx";

const VIEWS: Record<ViewName, string> = {
  waiting: "Waiting",
  mine: "Mine",
  human: "With a person",
  bot: "With the bot",
  closed: "Closed",
};

export function QueueView({ inbox }: Props): JSX.Element {
  const { alerts, setup, thread } = inbox;
  const queue = inbox.loadedView === inbox.view ? inbox.queue : undefined;
  const section = useRef<HTMLElement>(null);
  const left = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    const find = (selector: string) => section.current?.querySelector<HTMLElement>(selector);
    if (!thread && left.current)
      (find(`[href$="${left.current}"]`) ?? find(".views [aria-pressed=true]"))?.focus();
    left.current = thread?.id;
  }, [thread]);
  return (
    <section ref={section} class="queue" aria-label="Queue">
      <div class="bar">
        <h2>Inbox</h2>
        {alerts.permission === "default" && (
          <button type="button" class="button" onClick={() => alerts.askPermission()}>
            <Icon path={BELL} />
            Notify me
          </button>
        )}
        <IconButton
          label="Sound"
          path={alerts.muted ? MUTED : SPEAKER}
          pressed={!alerts.muted}
          onClick={() => alerts.toggleSound()}
        />
      </div>
      <Views inbox={inbox} />
      <Undelivered inbox={inbox} />
      <div class="rows" aria-busy={!queue}>
        {queue?.whyEmpty && (
          <div class="blank">
            <Icon path={CHECK} />
            <p>{queue.whyEmpty}</p>
          </div>
        )}
        <ul onKeyDown={moveFocus}>
          {queue?.rows.map((row) => (
            <RowView key={row.id} inbox={inbox} row={row} />
          ))}
        </ul>
        {queue?.more &&
          (inbox.limit < setup.limits.rows ? (
            <button type="button" class="button more" onClick={() => inbox.showMore()}>
              Show more
            </button>
          ) : (
            <p class="foot">These are the first {inbox.limit}. Conversations has them all.</p>
          ))}
      </div>
      <p class="foot">
        Visitors see you as <bdi>{setup.name}</bdi>.
        {alerts.soundBlocked && <span> Click anywhere to allow sound.</span>}
        {alerts.permission === "denied" && <span> This browser blocks notifications.</span>}
      </p>
    </section>
  );
}

function Views({ inbox }: Props): JSX.Element {
  const { counts = {}, owed = [] } = inbox.queue ?? {};
  return (
    <div class="views">
      {(Object.keys(VIEWS) as ViewName[]).map((view) => {
        const count = counts[view] ?? 0;
        const calling = owed.some(({ mine }) => view === (mine ? "mine" : "waiting"));
        return (
          <button
            key={view}
            type="button"
            aria-pressed={view === inbox.view}
            onClick={() => inbox.choose(view)}
          >
            {VIEWS[view]}{" "}
            {count > 0 && (
              <span class={calling ? "count calling" : "count"}>
                {count < inbox.setup.limits.count ? count : `${count}+`}
              </span>
            )}
          </button>
        );
      })}
    </div>
  );
}

/** A refusal may come after the agent has gone on to another chat. */
function Undelivered({ inbox }: Props): JSX.Element {
  const letter = inbox.outbox.letters.find((l) => l.refusal && l.case !== inbox.thread?.id);
  return (
    <div role="alert">
      {letter && (
        <p class="problem">
          A message of yours was not sent.
          <button type="button" class="button" onClick={() => inbox.open(letter.case)}>
            Show it
          </button>
        </p>
      )}
    </div>
  );
}

function RowView({ inbox, row }: Props & { row: Row }): JSX.Element {
  const open = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    inbox.open(row.id);
  };
  const facts = [
    inbox.queue?.manyClients && row.client,
    inbox.view === "human" && standing(row),
    row.rating !== null && (row.rating ? "Rated good" : "Rated bad"),
  ].filter(Boolean);
  return (
    <li>
      <a href={`?case=${row.id}`} aria-current={row.id === inbox.thread?.id} onClick={open}>
        <bdi class="who">{visitorName(row)}</bdi>
        {row.waitingSince ? (
          <Wait inbox={inbox} since={row.waitingSince} />
        ) : (
          <time dateTime={row.activeAt}>{moment(row.activeAt)}</time>
        )}
        <bdi class="words">{row.title || "Has written nothing yet"}</bdi>
        {facts.length > 0 && <span class="facts">{facts.join(" · ")}</span>}
      </a>
    </li>
  );
}

function moveFocus(event: KeyboardEvent): void {
  const item = (event.target as HTMLElement).closest("li");
  const next = { ArrowDown: item?.nextElementSibling, ArrowUp: item?.previousElementSibling };
  if (!(event.key in next)) return;
  event.preventDefault();
  next[event.key as "ArrowUp"]?.querySelector("a")?.focus();
}
