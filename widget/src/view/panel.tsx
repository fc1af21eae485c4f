import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { BUBBLE, CLOSE, EXPAND, MORE, SHRINK } from "../icons.ts";
import { Announcer } from "./announcer.tsx";
import { Composer } from "./composer.tsx";
import { Controls } from "./controls.tsx";
import { Debug } from "./debug.tsx";
import { Extra } from "./extra.tsx";
import { Log } from "./log.tsx";
import { Avatar, Icon, IconButton, type Props, useChunk } from "./ui.tsx";
import { useWindow } from "./window.ts";

export function Panel({ ui }: Props): JSX.Element {
  const { chat, host, t } = ui;
  const panel = useRef<HTMLDialogElement>(null);
  const [expanded, setExpanded] = useState(false);
  useWindow(ui, panel);
  // The first frame has only the window and the composer, so that a slow phone shows it sooner.
  const [painted, setPainted] = useState(false);
  useEffect(() => {
    setPainted(true);
    if (host.isOpen) chat.connect();
  }, [host.isOpen]);
  // It arrives while the connection is being made, and so before the first message.
  useChunk(ui, "prose", painted);
  const { handover } = chat.transcript.state;
  const ended = chat.status === "ended";
  const status =
    chat.status === "offline" ? t("offline") : handover && handover !== "none" ? t(handover) : "";
  return (
    <dialog
      ref={panel}
      class={host.floating ? `panel floating${expanded ? " expanded" : ""}` : "panel"}
      part="panel"
      aria-labelledby="title"
      tabIndex={-1}
      onCancel={(event) => event.target === panel.current && host.close()}
    >
      <div class="header" part="header">
        <Avatar url={host.appearance?.logoUrl} path={BUBBLE} />
        <div class="heading">
          <h2 id="title" part="title" dir="auto">
            {host.appearance?.title ?? t("conversation")}
          </h2>
          <p role="status">{status}</p>
        </div>
        {host.floating && host.element.hasAttribute("expandable") && (
          <IconButton
            kind="resize"
            label={t(expanded ? "collapse" : "expand")}
            path={expanded ? SHRINK : EXPAND}
            onClick={() => setExpanded(!expanded)}
          />
        )}
        {!ended && host.appearance?.conversations && <Extra ui={ui} name="conversations" />}
        {!ended && <Menu ui={ui} />}
        {host.floating && (
          <IconButton label={t("close")} path={CLOSE} onClick={() => host.close()} />
        )}
      </div>
      {host.appearance?.debug && <Debug ui={ui} />}
      {ended ? (
        <div class="gone" role="alert">
          <h3>{t("ended")}</h3>
          <p>{t("expired")}</p>
        </div>
      ) : (
        <>
          {painted ? <Log key={chat.conversation} ui={ui} /> : <div class="body" />}
          <div class="footer" part="footer">
            <Composer ui={ui} />
            <Controls ui={ui} />
          </div>
        </>
      )}
      {Object.keys(host.tools).length > 0 && <Extra ui={ui} name="calls" />}
      <Announcer ui={ui} />
    </dialog>
  );
}

function Menu({ ui }: Props): JSX.Element {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        class="round more"
        aria-label={ui.t("menu")}
        title={ui.t("menu")}
        aria-expanded={open}
        onClick={() => setOpen(!open)}
      >
        <Icon path={MORE} />
      </button>
      {open && <Extra ui={ui} name="menu" />}
    </>
  );
}
