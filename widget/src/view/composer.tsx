import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Tray } from "../files/tray.ts";
import { STOP, UP } from "../icons.ts";
import { keep, recall } from "../storage.ts";
import { explain } from "../text/words.ts";
import { Extra } from "./extra.tsx";
import { Icon, type Props, useChunk, useRedraw } from "./ui.tsx";

// A paste may exceed the limit by this much, to be shortened in the box. Far more would hang it.
const SPARE_CHARS = 8000;

export function Composer({ ui }: Props): JSX.Element {
  const { chat, host, t } = ui;
  const { draft, refusal, formFirst } = chat;
  const { turn, composer = "open", maxInputChars } = chat.transcript.state;
  const box = useRef<HTMLTextAreaElement>(null);
  const redraw = useRedraw();

  const { inputModes, switches } = host.appearance ?? {};
  const files = useChunk(ui, "files", !!inputModes);
  const tray = useRef<Tray | undefined>(undefined);
  const chips = useRef<HTMLDivElement>(null);
  const pickers = useRef<HTMLDivElement>(null);

  useLayoutEffect(() => {
    if (!files || !chips.current || !pickers.current) return;
    const stop = new AbortController();
    tray.current = new files.Tray(chat, t, chips.current, pickers.current, stop.signal);
    return () => stop.abort();
  }, [files]);
  useLayoutEffect(() => tray.current?.sync());

  const closed = composer !== "open";
  const limit = Math.min(maxInputChars || Infinity, host.appearance?.maxInputChars ?? Infinity);
  const hasText = !!draft.trim() || chat.files.length > 0;
  const stopping = !!turn && !hasText;

  useLayoutEffect(() => {
    const area = box.current as HTMLTextAreaElement;
    // Measuring lays the whole text out twice, and this much fills the box anyway.
    const long = draft.length > 2000;
    area.style.height = long ? "100vh" : "";
    if (draft && !long && area.scrollHeight) area.style.height = `${area.scrollHeight}px`;
  }, [draft, host.isOpen, formFirst]);

  useLayoutEffect(() => {
    const area = box.current as HTMLTextAreaElement;
    const name = `${host.scope}:caret`;
    const [length, start = 0, end = 0] = recall<number[]>("sessionStorage", name) ?? [];
    if (length === draft.length) area.setSelectionRange(start, end);
    const save = (): void => {
      const { textLength, selectionStart, selectionEnd } = area;
      keep("sessionStorage", name, textLength && [textLength, selectionStart, selectionEnd]);
    };
    addEventListener("pagehide", save);
    return () => {
      save();
      removeEventListener("pagehide", save);
    };
  }, []);

  const tooLong = (pasted?: string): void =>
    chat.refuse({ code: "too_long", message: "The message is too long.", limit, pasted });

  const onInsert = (event: Partial<InputEvent & ClipboardEvent>): void => {
    const { selectionStart, selectionEnd, value } = box.current as HTMLTextAreaElement;
    const text = event.data ?? event.clipboardData?.getData("text") ?? "";
    const length = value.length - selectionEnd + selectionStart + text.length;
    if (!text || length <= limit + SPARE_CHARS) return;
    event.preventDefault?.();
    tooLong(text);
  };

  const send = (): void => {
    const text = chat.draft.trim();
    if (closed || tray.current?.busy || !(text || chat.files.length)) return;
    if (text.length > limit) {
      tooLong();
      return;
    }
    chat.setDraft("");
    chat.say(text, chat.files);
    chat.setFiles([]);
    ui.follow();
  };

  const onKeyDown = (event: KeyboardEvent): void => {
    // Safari ends the composition just before the Enter that confirms it, and marks that as 229.
    if (event.key !== "Enter" || event.shiftKey || event.isComposing || event.keyCode === 229)
      return;
    event.preventDefault();
    send();
  };

  const onButton = (event: MouseEvent): void => {
    if (!stopping) send();
    // The second half of a double click on Send must not stop the reply.
    else if (event.detail < 2) chat.request({ type: "stop", turn });
  };

  // The limit counts all of a visitor's conversations, so clearing this one may not help.
  const { messages, more } = chat.transcript;
  const crowded =
    refusal?.code === "max_messages" &&
    chat.conversation &&
    !more &&
    messages.length < (refusal.limit ?? 0) / 2;

  return (
    <>
      <p class="refusal" part="refusal" role="alert">
        {refusal?.subject && <bdi>{refusal.subject}: </bdi>}
        {crowded
          ? t("maxConversations")
          : refusal && explain(refusal, t, host.appearance?.language ?? "en")}
      </p>
      <div
        class={inputModes || switches ? "composer roomy" : "composer"}
        part="composer"
        hidden={formFirst}
      >
        {inputModes && <div ref={chips} class="tray" />}
        <textarea
          ref={box}
          class="box"
          part="input"
          rows={1}
          dir={draft ? "auto" : undefined}
          enterkeyhint="send"
          aria-label={t("message")}
          aria-disabled={closed}
          aria-invalid={draft.length > limit}
          readOnly={closed}
          placeholder={t(closed ? composer : "placeholder")}
          value={draft}
          onKeyDown={onKeyDown}
          onPaste={onInsert}
          onBeforeInput={onInsert}
          onInput={(event) => {
            chat.setDraft(event.currentTarget.value);
            if (chat.draft.length > limit) {
              if (refusal?.code !== "too_long" || refusal.pasted) tooLong();
            } else if (refusal?.code === "too_long") chat.refusal = undefined;
            redraw();
          }}
        />
        <div ref={pickers} class="pickers" />
        {host.appearance?.voice && <Extra ui={ui} name="dictation" />}
        {switches?.map((name) => (
          <button
            key={name}
            type="button"
            class="pill switch"
            aria-pressed={chat.switches[name]}
            onClick={() => {
              chat.switches[name] = !chat.switches[name];
              redraw();
            }}
          >
            {t(name)}
          </button>
        ))}
        {(!!maxInputChars || draft.length > limit * 0.8) && hasText && (
          <span class={draft.length > limit ? "counter over" : "counter"} dir="ltr">
            {draft.length}/{limit}
          </span>
        )}
        <button
          type="button"
          class={stopping ? "round send stop" : "round send"}
          part="send"
          aria-label={t(stopping ? "stop" : "send")}
          aria-disabled={!stopping && (closed || !hasText || tray.current?.busy)}
          // Keeps the focus, and so a phone's keyboard, in the text box.
          onMouseDown={(event) => event.preventDefault()}
          onClick={onButton}
        >
          <Icon path={stopping ? STOP : UP} />
        </button>
      </div>
    </>
  );
}
