/** Dictation into the draft, where the browser offers it. The visitor reads it over and sends it. */

import { sheet } from "../dom.ts";
import { iconButton } from "../extras/buttons.ts";
import { MICROPHONE, WAVES } from "../icons.ts";
import css from "../styles/dictation.css";
import type { Mount } from "../view/extra.tsx";

/** As much of SpeechRecognition as is used, which TypeScript's library lacks. */
interface Recognition {
  lang: string;
  interimResults: boolean;
  onresult: ((event: { results: SpeechRecognitionResultList }) => void) | null;
  onerror: ((event: { error: string }) => void) | null;
  onend: (() => void) | null;
  start(): void;
  stop(): void;
  abort(): void;
}

type Makers = Partial<
  Record<"SpeechRecognition" | "webkitSpeechRecognition", new () => Recognition>
>;

export const styles = sheet(css);

export const mount: Mount = (place, { chat, host, t }, signal) => {
  const Maker = (window as Makers).SpeechRecognition ?? (window as Makers).webkitSpeechRecognition;
  if (!Maker) return () => {};
  let listening: Recognition | undefined;
  let written = "";

  const finish = (): void => {
    if (!listening) return;
    listening.onresult = listening.onerror = listening.onend = null;
    listening.abort();
    listening = undefined;
    control.setAttribute("aria-pressed", "false");
  };

  const start = (): void => {
    const caret = place.closest(".composer")?.querySelector("textarea")?.selectionEnd;
    written = chat.draft;
    const [before, after] = [written.slice(0, caret), written.slice(caret ?? Infinity)];
    host.root.dispatchEvent(new CustomEvent("dictation"));
    listening = new Maker();
    listening.lang = host.appearance?.visitorLanguage ?? "";
    listening.interimResults = true;
    listening.onresult = ({ results }) => {
      if (chat.draft !== written) return finish();
      const heard = [...results].map((result) => result[0]?.transcript).join("");
      written = `${before.replace(/\S$/, "$& ")}${heard.trim()}${after.replace(/^[\p{L}\p{N}]/u, " $&")}`;
      chat.setDraft(written);
      chat.changed();
    };
    listening.onerror = ({ error }) => {
      const code = /allowed|audio/.test(error) ? "no_microphone" : "problem";
      if (!/no-speech|aborted/.test(error)) chat.refuse({ code, message: `Dictation: ${error}` });
      finish();
    };
    listening.onend = finish;
    control.setAttribute("aria-pressed", "true");
    chat.refuse(undefined);
    listening.start();
  };

  // The microphone's picture is taken where visitors can also send a recording.
  const picture = host.appearance?.inputModes?.includes("Audio") ? WAVES : MICROPHONE;
  const control = iconButton(t("dictate"), picture, () => (listening ? listening.stop() : start()));
  control.classList.add("dictate");
  control.setAttribute("aria-pressed", "false");
  signal.addEventListener("abort", finish);
  // Turning to the list of conversations, or to the menu, ends it.
  place.closest("dialog")?.querySelector(".header")?.addEventListener("click", finish, { signal });
  place.append(control);

  return () => {
    control.hidden = (chat.transcript.state.composer ?? "open") !== "open";
    // Typing or sending ends it, so that late words overwrite nothing.
    if (control.hidden || !host.isOpen || chat.draft !== written) finish();
  };
};
