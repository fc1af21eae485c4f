import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { FILE, THUMB } from "../../icons.ts";
import type { Attachment, Block, Message, Notice } from "../../protocol.ts";
import { MessageView, speaker } from "../../view/message.tsx";
import { Icon, type Ui } from "../../view/ui.tsx";
import type { Letter } from "../outbox.ts";
import type { Line } from "../types.ts";
import { LOCK, moment, type ThreadProps } from "./parts.tsx";

const GROUP_MS = 5 * 60_000;
// The widget words these for the visitor.
const EVENTS: Record<string, (name?: string) => string> = {
  personJoined: (name) => `${name} joined the chat`,
  personLeft: () => "The chat went back to the bot",
  personClosed: () => "The chat was closed",
};

interface LineProps extends ThreadProps {
  ui: Ui;
  line: Line;
  before: Line | undefined;
  /** Whether to say if the visitor has read it. */
  receipt: boolean;
}

export function LineView({ inbox, thread, ui, line, before, receipt }: LineProps): JSX.Element {
  const { message, note, comment } = line;
  const drawn = useMemo(() => forRenderer(message), [message]);
  const notice = message.blocks.find((block): block is Notice => block.type === "notice");
  const event = notice && EVENTS[notice.code]?.(notice.name);
  if (event)
    return (
      <p class="event">
        {event} · {moment(message.time)}
      </p>
    );
  const files = message.blocks.filter((block): block is Attachment => block.type === "attachment");
  const thumb = message.thumb !== "none" && message.thumb;
  const read = line.position < (thread.case?.readBelow ?? 0);
  return (
    <div class={`line ${note ? "note" : message.role}`}>
      {(note || !continues(line, before)) && message.role !== "system" && (
        <p class="byline">
          {note && <NoteMark />}
          <bdi aria-hidden="true">{speaker(message, ui.t)}</bdi>
          <time dateTime={message.time}>{moment(message.time)}</time>
        </p>
      )}
      {files.map((file) => (
        <FileView key={file.id} file={file} url={inbox.server.fileUrl(thread.id, file.id)} />
      ))}
      <MessageView ui={ui} message={drawn} continued last={false} failure={undefined} />
      {thumb && (
        <p class={`meta thumb ${thumb}`}>
          <Icon path={THUMB} />
          {thumb === "up" ? "Helpful" : "Not helpful"}
          {comment && <q dir="auto">{comment}</q>}
        </p>
      )}
      {receipt && <p class="meta">{read ? "Read" : "Not read yet"}</p>}
    </div>
  );
}

export function LetterView(props: ThreadProps & { letter: Letter }): JSX.Element {
  const { inbox, thread, letter } = props;
  const { id, note, text, files, refusal } = letter;
  const { outbox } = inbox;
  const taken = refusal?.code === "taken";
  const button = (label: string, onClick: () => void): JSX.Element => (
    <button type="button" class="pill" onClick={onClick}>
      {label}
    </button>
  );
  const edit = (): void => {
    const pad = inbox.pad(thread.id, note);
    const { draft } = pad;
    pad.change({ text: `${text}\n${draft.text}`.trim(), files: [...files, ...draft.files] });
    outbox.remove(id);
  };
  return (
    <div class={`line unsent ${note ? "note" : "agent"}`}>
      <p class="byline">
        {note && <NoteMark />}
        <bdi>{inbox.setup.name}</bdi>
      </p>
      {files.map((file) => (
        <FileView key={file.id} file={file} url={inbox.server.fileUrl(thread.id, file.id)} />
      ))}
      <div class="blocks">
        <div class="bubble" dir="auto">
          {text || null}
        </div>
      </div>
      {refusal ? (
        <div class="meta refused">
          <span role="alert">Not sent. {refusal.message}</span>
          {button(taken ? "Take over and send" : "Send now", () => outbox.retry(id, taken))}
          {thread.case && button("Edit", edit)}
          {button("Discard", () => outbox.remove(id))}
        </div>
      ) : (
        <p class="meta">Sending…</p>
      )}
    </div>
  );
}

function NoteMark(): JSX.Element {
  return (
    <strong>
      <Icon path={LOCK} />
      Private note
    </strong>
  );
}

function FileView({ file, url }: { file: Attachment; url: string }): JSX.Element {
  return (
    <a class={file.kind === "Image" ? "shot" : "pill"} href={url} target="_blank" rel="noopener">
      {file.kind === "Image" ? (
        <img src={url} alt={file.name} loading="lazy" />
      ) : (
        <>
          <Icon path={FILE} />
          <bdi>{file.name}</bdi>
        </>
      )}
    </a>
  );
}

/** Without what needs the visitor's key: files and thumbs are drawn here, and questions are spent. */
function forRenderer(message: Message): Message {
  const blocks = message.blocks.flatMap((block): Block[] => {
    if (block.type === "attachment") return [];
    const pressable =
      block.type === "buttons" || block.type === "confirmation" || block.type === "form";
    return [pressable ? { ...block, spent: true } : block];
  });
  return { ...message, blocks, thumb: undefined };
}

function continues({ message }: Line, before: Line | undefined): boolean {
  if (!before || before.note) return false;
  const { role, author, time } = before.message;
  const soon = Date.parse(message.time) - Date.parse(time) < GROUP_MS;
  return soon && role === message.role && author?.name === message.author?.name;
}
