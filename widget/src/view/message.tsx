import { Component, type JSX } from "preact";
import { isNotice } from "../chat/arrivals.ts";
import { PERSON, THUMB } from "../icons.ts";
import type { Failure, Message } from "../protocol.ts";
import { explain, type Translate } from "../text/words.ts";
import { BlockView } from "./block.tsx";
import { Extra } from "./extra.tsx";
import { Avatar, IconButton, type Props, type Ui } from "./ui.tsx";

interface MessageProps extends Props {
  message: Message;
  continued: boolean;
  last: boolean;
  /** Why the visitor's message got no answer, if a later turn has begun since. */
  failure: Failure | undefined;
}

export function speaker({ role, author }: Message, t: Translate): string {
  return author?.name || t(role === "user" ? "you" : role === "agent" ? "agent" : "assistant");
}

/** Redraws when its own message changes, and not for the others. */
export class MessageView extends Component<MessageProps> {
  #redraw = (): void => this.forceUpdate();

  componentDidMount(): void {
    this.props.ui.chat.watchers.set(this.props.message.id, this.#redraw);
  }

  componentWillUnmount(): void {
    this.props.ui.chat.watchers.delete(this.props.message.id);
  }

  shouldComponentUpdate({ message, continued, last, failure }: MessageProps): boolean {
    const before = this.props;
    return (
      failure !== before.failure ||
      message !== before.message ||
      continued !== before.continued ||
      last !== before.last
    );
  }

  render({ ui, message, continued, last, failure }: MessageProps): JSX.Element {
    const { t } = ui;
    const { id, role, author, status, time, blocks } = message;
    const streaming = status === "streaming";
    const drawn = (
      <div class="blocks">
        {blocks.map((block, index) => (
          <BlockView key={index} ui={ui} block={block} streaming={streaming} />
        ))}
      </div>
    );
    if (isNotice(message))
      return (
        <div class="message notice" part="notice" data-id={id}>
          {drawn}
        </div>
      );
    const named = !continued && (role === "agent" || author?.name || author?.avatar);
    const mine = role === "user";
    const { feedback, voice } = ui.host.appearance ?? {};
    const thumbs = message.thumb || (feedback && role === "bot");
    const tools = !mine && role !== "system" && (feedback || voice);
    return (
      <div
        class={`message ${role}${continued ? " continued" : ""}`}
        part={`message ${role}`}
        data-id={id}
        data-streaming={streaming || undefined}
      >
        <div class={named ? "speaker" : "unseen"}>
          {named && <Avatar url={author?.avatar} path={PERSON} />}
          <bdi>{speaker(message, t)}</bdi>
        </div>
        {drawn}
        {failure && <Missed ui={ui} turn={id} failure={failure} />}
        {!streaming && !failure && (thumbs || tools || status === "stopped" || last || !time) && (
          <div class="meta">
            {thumbs && <Thumbs ui={ui} message={message} />}
            {tools && feedback && <Extra ui={ui} name="feedback" message={message} last={last} />}
            {tools && voice && <Extra ui={ui} name="reading" />}
            {status === "stopped" && <span>{t("stopped")}</span>}
            {!time && <span>{t("sending")}</span>}
            {last && time && (mine ? <span>{t("sent")}</span> : <Time ui={ui} time={time} />)}
          </div>
        )}
      </div>
    );
  }
}

function Missed({ ui, turn, failure }: Props & { turn: string; failure: Failure }): JSX.Element {
  const { chat, t } = ui;
  return (
    <div class="meta missed" part="missed">
      <span>{failure.retry ? t("unanswered") : failureWords(ui, failure)}</span>
      {failure.retry && (
        <button type="button" class="pill" onClick={() => chat.request({ type: "retry", turn })}>
          {t("retry")}
        </button>
      )}
    </div>
  );
}

export function failureWords({ host, t }: Ui, failure: Failure): string {
  const code = failure.code === "too_long" ? "length" : failure.code;
  return explain({ ...failure, code }, t, host.appearance?.language ?? "en");
}

function Time({ ui, time }: Props & { time: string }): JSX.Element {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  const options = { dateStyle: today ? undefined : "medium", timeStyle: "short" } as const;
  return <time dateTime={time}>{date.toLocaleString(ui.host.appearance?.language, options)}</time>;
}

function Thumbs({ ui, message }: Props & { message: Message }): JSX.Element {
  const button = (thumb: "up" | "down"): JSX.Element => {
    const pressed = message.thumb === thumb;
    const next = pressed ? "none" : thumb;
    return (
      <IconButton
        kind={`thumb ${thumb}`}
        label={ui.t(thumb === "up" ? "thumbUp" : "thumbDown")}
        path={THUMB}
        pressed={pressed}
        onClick={() => ui.chat.request({ type: "feedback", messageId: message.id, thumb: next })}
      />
    );
  };
  return (
    <span class="thumbs">
      {button("up")}
      {button("down")}
    </span>
  );
}
