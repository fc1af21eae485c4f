import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { isDrawn } from "../chat/arrivals.ts";
import { BUBBLE, DOWN, NEXT } from "../icons.ts";
import type { Message } from "../protocol.ts";
import { Ending } from "./controls.tsx";
import { useEarlier } from "./earlier.ts";
import { Extra } from "./extra.tsx";
import { failureWords, MessageView } from "./message.tsx";
import { useFollowing } from "./scrolling.ts";
import { Avatar, Icon, type Props } from "./ui.tsx";

export function Log({ ui }: Props): JSX.Element {
  const { chat, t } = ui;
  const { messages, state, started, withStaff } = chat.transcript;
  const { form, handoff, retentionDays } = ui.host.appearance ?? {};
  const scroller = useRef<HTMLDivElement>(null);
  const away = useFollowing(ui, scroller);
  const earlier = useEarlier(ui, scroller);

  const unsent = chat.outbox.messages.map(
    ({ id, text, files = [] }): Message => ({
      id,
      role: "user",
      blocks: [...files, { type: "text", format: "plain", text }],
      time: "",
    }),
  );
  const shown = [...messages.slice(earlier.start).filter(isDrawn), ...unsent];
  const writing = shown.findLast(({ role }) => role !== "user")?.status === "streaming";
  const waiting = state.typing || (state.turn && !writing);
  // One that has not arrived yet must not look erased.
  const awaited = !chat.transcript.cursor && (chat.conversation ?? "new") !== "new";
  return (
    <div class="body">
      <div
        ref={scroller}
        class="log"
        part="log"
        role="log"
        aria-live="off"
        aria-label={t("conversation")}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls by keyboard
        tabIndex={0}
      >
        <div class={withStaff ? "column staffed" : "column"}>
          {!shown.length && !waiting && !awaited && !state.failure && !withStaff && (
            <Welcome ui={ui} />
          )}
          {earlier.show && (
            <button
              type="button"
              class="pill earlier"
              aria-busy={earlier.waiting}
              onClick={earlier.show}
            >
              {t("earlier")}
            </button>
          )}
          {shown.map((message, index) => (
            <MessageView
              key={message.id}
              ui={ui}
              message={message}
              continued={sameSpeaker(message, shown[index - 1])}
              failure={state.missed?.find(({ turn }) => turn === message.id)?.failure}
              last={index === shown.length - 1}
            />
          ))}
          {!started && shown.length > 0 && !unsent.length && <Suggestions ui={ui} />}
          {waiting && (
            <div class="typing" part="typing" role="img" aria-label={t("typing")}>
              <i />
              <i />
              <i />
            </div>
          )}
          {(form || chat.formRefusal) && <Extra ui={ui} name="form" />}
          <FailureView ui={ui} />
          {state.composer === "ended" && <Ending ui={ui} />}
          {!!(handoff || retentionDays || state.desk) && <Extra ui={ui} name="handoff" />}
        </div>
      </div>
      {away && shown.length > 0 && (
        <button type="button" class="pill latest" onClick={() => ui.follow()}>
          <Icon path={DOWN} />
          {t("latest")}
        </button>
      )}
    </div>
  );
}

function sameSpeaker(message: Message, before: Message | undefined): boolean {
  return message.role === before?.role && message.author?.name === before.author?.name;
}

function Welcome({ ui }: Props): JSX.Element {
  return (
    <div class="welcome" part="welcome">
      <Avatar url={ui.host.appearance?.logoUrl} path={BUBBLE} />
      <h3 dir="auto">{ui.t("hello")}</h3>
      <p dir="auto">{ui.t("helloSub")}</p>
      <Suggestions ui={ui} />
    </div>
  );
}

function Suggestions({ ui }: Props): JSX.Element | null {
  const suggestions = ui.host.appearance?.suggestions;
  if (!suggestions || ui.chat.formFirst || (ui.chat.transcript.state.composer ?? "open") !== "open")
    return null;
  return (
    <div class="suggestions">
      {suggestions.map(({ label, prompt }) => (
        <button key={label} type="button" part="suggestion" onClick={() => ui.chat.say(prompt)}>
          <span dir="auto">{label}</span>
          <Icon path={NEXT} />
        </button>
      ))}
    </div>
  );
}

function FailureView({ ui }: Props): JSX.Element | null {
  const { chat, t } = ui;
  const { failure } = chat.transcript.state;
  if (!failure) return null;
  return (
    <div class="failure" part="failure">
      <span role="alert">{failureWords(ui, failure)}</span>
      {failure.retry && (
        <button type="button" class="pill" onClick={() => chat.request({ type: "retry" })}>
          {t("retry")}
        </button>
      )}
    </div>
  );
}
