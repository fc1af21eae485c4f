/** What only some vendors offer: leaving a person, ending, rating and downloading a chat. */

import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import { THUMB } from "../icons.ts";
import { linkAttributes, safeLink } from "../text/urls.ts";
import type { Word } from "../text/words.ts";
import { IconButton, type Props } from "./ui.tsx";

export function Controls({ ui }: Props): JSX.Element {
  const { chat, t } = ui;
  const { controls = [], handover = "none", composer = "open", privacyUrl } = chat.transcript.state;
  const { started } = chat.transcript;
  const button = (word: Word, onClick: () => void): JSX.Element => (
    <button type="button" onClick={onClick}>
      {t(word)}
    </button>
  );
  const ask = (type: "leave" | "end"): JSX.Element => button(type, () => chat.request({ type }));
  return (
    <div class="controls" part="controls">
      {controls.includes("leave") && handover !== "none" && ask("leave")}
      {controls.includes("end") && started && composer === "open" && ask("end")}
      {controls.includes("download") && started && button("download", () => chat.download())}
      {chat.transcript.state.reviewed && <span>{t("reviewed")}</span>}
      {privacyUrl && <a {...linkAttributes(safeLink(privacyUrl))}>{t("privacy")}</a>}
    </div>
  );
}

export function Ending({ ui }: Props): JSX.Element {
  const { chat, t } = ui;
  const { controls, rated } = chat.transcript.state;
  return (
    <div class="ending" part="ending">
      <p role="status">{t(rated ? "thanks" : "ended")}</p>
      {controls?.includes("rating") && !rated && <Rating ui={ui} />}
      <button type="button" class="pill" onClick={() => chat.request({ type: "restart" })}>
        {t("restart")}
      </button>
    </div>
  );
}

function Rating({ ui: { chat, t } }: Props): JSX.Element {
  const [positive, setPositive] = useState<boolean | undefined>(undefined);
  const comment = useRef<HTMLTextAreaElement>(null);
  const submit = (): void =>
    chat.request({ type: "rate", positive: !!positive, comment: comment.current?.value });
  return (
    <fieldset class="rating">
      <legend>{t("ratePrompt")}</legend>
      {[true, false].map((good) => (
        <IconButton
          key={good}
          kind={good ? "thumb up" : "thumb down"}
          label={t(good ? "good" : "bad")}
          path={THUMB}
          pressed={positive === good}
          onClick={() => setPositive(good)}
        />
      ))}
      {positive !== undefined && (
        <>
          <textarea
            ref={comment}
            dir="auto"
            maxLength={2000}
            aria-label={t("comment")}
            placeholder={t("comment")}
          />
          <button type="button" class="pill solid" onClick={submit}>
            {t("submit")}
          </button>
        </>
      )}
    </fieldset>
  );
}
