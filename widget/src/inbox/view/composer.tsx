import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { CLOSE } from "../../icons.ts";
import { keep, recall } from "../../storage.ts";
import { Icon, IconButton } from "../../view/ui.tsx";
import type { Pad } from "../drafts.ts";
import type { Case, SavedReply } from "../types.ts";
import { isOpenToStaff } from "./actions.tsx";
import { CLIP, LOCK, type ThreadProps } from "./parts.tsx";

const SUGGESTED = 8;
const touch = matchMedia("(pointer: coarse)");

export function Composer({ inbox, thread, found }: ThreadProps & { found: Case }): JSX.Element {
  const modeName = `inbox:${thread.id}:noting`;
  // Only the agent changes this: a box that turned into a reply by itself could leak a note.
  const [note, setNote] = useState(
    () => !!recall("sessionStorage", modeName) || !isOpenToStaff(found),
  );
  const [active, setActive] = useState(0);
  const [dismissed, setDismissed] = useState("");
  const box = useRef<HTMLTextAreaElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const pad = inbox.pad(thread.id, note);
  const { text } = pad.draft;
  const barred = !note && !isOpenToStaff(found);
  const search = text === dismissed ? undefined : /(?:^|\s)\/([^\s/]*)$/.exec(text)?.[1];
  const replies = search === undefined ? [] : matching(thread.aids?.replies ?? [], search);
  const at = Math.min(active, replies.length - 1);

  useLayoutEffect(() => {
    if (!touch.matches) box.current?.focus();
  }, []);
  useLayoutEffect(() => {
    const { style } = box.current as HTMLElement;
    style.height = "0";
    style.height = `${box.current?.scrollHeight}px`;
  }, [text]);

  const choose = (noting: boolean): void => {
    keep("sessionStorage", modeName, noting);
    setNote(noting);
    box.current?.focus();
  };
  const send = (): void => {
    const draft = !barred && pad.take();
    if (draft) inbox.outbox.add(thread.id, note, draft);
    box.current?.focus();
  };
  const insert = (reply: SavedReply): void => {
    pad.change({ text: text.slice(0, text.lastIndexOf("/")) + reply.text });
    box.current?.focus();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, shiftKey, altKey, ctrlKey, metaKey } = event;
    const chosen = replies[at];
    // Safari ends a composition before the Enter that confirms it.
    if (event.isComposing || event.keyCode === 229) return;
    if (altKey && !ctrlKey && event.code === "KeyP") choose(!note);
    else if (chosen && key === "ArrowDown") setActive((at + 1) % replies.length);
    else if (chosen && key === "ArrowUp") setActive((at || replies.length) - 1);
    else if (chosen && key === "Escape") setDismissed(text);
    else if (chosen && !shiftKey && (key === "Enter" || key === "Tab")) insert(chosen);
    else if (key === "Enter" && !shiftKey && (ctrlKey || metaKey || !touch.matches)) send();
    else return;
    event.preventDefault();
  };
  const onInput = (value: string): void => {
    pad.change({ text: value });
    setActive(0);
    if (value && !note) thread.sayTyping();
  };
  const takeFiles = (event: Event, files: FileList | undefined): void => {
    if (!files?.length) return;
    event.preventDefault();
    pad.attach(files);
  };
  useLayoutEffect(() => {
    const pane = box.current?.closest(".talk") as HTMLElement;
    pane.ondragover = (event) => {
      if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
    };
    pane.ondrop = (event) => takeFiles(event, event.dataTransfer?.files);
  }, [pad]);

  return (
    <div class={note ? "composer noting" : "composer"}>
      {replies.length > 0 && <Suggestions replies={replies} at={at} insert={insert} />}
      <div class="modes">
        <button type="button" aria-pressed={!note} onClick={() => choose(false)}>
          Reply
        </button>
        <button type="button" aria-pressed={note} title="Alt+P" onClick={() => choose(true)}>
          <Icon path={LOCK} />
          Private note
        </button>
      </div>
      <textarea
        ref={box}
        dir="auto"
        rows={1}
        aria-label={note ? "Private note" : "Reply"}
        aria-autocomplete="list"
        aria-controls={replies.length ? "replies" : undefined}
        aria-activedescendant={replies.length ? `reply-${at}` : undefined}
        placeholder={placeholder(found, note)}
        readOnly={barred}
        value={text}
        onInput={(event) => onInput(event.currentTarget.value)}
        onKeyDown={onKeyDown}
        onPaste={(event) => {
          // Word and Excel put a picture of the text beside it.
          if (!event.clipboardData?.types.includes("text/rtf"))
            takeFiles(event, event.clipboardData?.files);
        }}
      />
      <Tray pad={pad} />
      <div class="tools">
        <input
          ref={picker}
          type="file"
          multiple
          hidden
          onChange={({ currentTarget: input }) => {
            pad.attach(input.files ?? []);
            input.value = "";
          }}
        />
        <IconButton label="Attach files" path={CLIP} onClick={() => picker.current?.click()} />
        <span class="hint">
          Type / for{" "}
          {inbox.setup.savedReplies ? (
            <a href={inbox.setup.savedReplies} target="_blank" rel="noopener">
              saved replies
            </a>
          ) : (
            "saved replies"
          )}
        </span>
        <button type="button" class="button solid" aria-disabled={barred} onClick={send}>
          {note ? "Add note" : "Send"}
        </button>
      </div>
    </div>
  );
}

function placeholder(found: Case, note: boolean): string {
  if (note) return "Only staff will see this";
  if (!isOpenToStaff(found)) return "You can reply when the visitor asks for a person again";
  if (found.mine) return "Write to the visitor";
  return found.status === "human" ? `${found.agent} has this chat` : "Replying takes this chat";
}

/** By short name first, then by what they say. */
function matching(replies: SavedReply[], search: string): SavedReply[] {
  const wanted = search.toLowerCase();
  const named = replies.filter(({ short }) => short.toLowerCase().startsWith(wanted));
  const saying = replies.filter((r) => `${r.short} ${r.text}`.toLowerCase().includes(wanted));
  return [...new Set([...named, ...saying])].slice(0, SUGGESTED);
}

interface SuggestionsProps {
  replies: SavedReply[];
  at: number;
  insert(reply: SavedReply): void;
}

function Suggestions({ replies, at, insert }: SuggestionsProps): JSX.Element {
  return (
    <div id="replies" class="replies" role="listbox" aria-label="Saved replies">
      {replies.map((reply, index) => (
        <button
          key={reply.short}
          id={`reply-${index}`}
          type="button"
          role="option"
          tabIndex={-1}
          aria-selected={index === at}
          onClick={() => insert(reply)}
        >
          <strong>/{reply.short}</strong> <bdi>{reply.text.slice(0, 200)}</bdi>
        </button>
      ))}
    </div>
  );
}

function Tray({ pad }: { pad: Pad }): JSX.Element {
  const { files } = pad.draft;
  return (
    <div class="tray">
      {files.map(({ id, name }) => (
        <span key={id} class="chip">
          <bdi>{name}</bdi>
          <IconButton
            label={`Remove ${name}`}
            path={CLOSE}
            onClick={() => pad.change({ files: files.filter((file) => file.id !== id) })}
          />
        </span>
      ))}
      {pad.uploading.map(({ name }, index) => (
        <span key={index} class="chip">
          <bdi>{name}</bdi>
          <progress aria-label={`Uploading ${name}`} />
        </span>
      ))}
      <p role="alert">{pad.problem}</p>
    </div>
  );
}
