import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { el } from "../dom.ts";
import { CHECK, OUTWARD } from "../icons.ts";
import { toJson } from "../json.ts";
import { lazy } from "../lazy/index.ts";
import type { Block, Button, Buttons, Sources } from "../protocol.ts";
import type { Content, Prose } from "../text/prose.ts";
import { linkAttributes, safeLink } from "../text/urls.ts";
import { Extra } from "./extra.tsx";
import { adopt, Icon, type Props, type Ui, useChunk } from "./ui.tsx";
import { focusComposer } from "./window.ts";

const RICH =
  "card carousel list image video audio file location tool_call confirmation attachment".split(" ");

export function BlockView(props: Props & { block: Block; streaming: boolean }): JSX.Element | null {
  const { ui, block, streaming } = props;
  switch (block.type) {
    case "text":
      return (
        <TextView
          ui={ui}
          {...block}
          kind={block.caption ? "caption" : "bubble"}
          streaming={streaming}
        />
      );
    case "reasoning":
      return (
        <details class="reasoning" part="reasoning" data-silent>
          <summary>{ui.t("reasoning")}</summary>
          <TextView ui={ui} text={block.text} format="plain" kind="thought" streaming={streaming} />
        </details>
      );
    case "buttons":
      return <Choices ui={ui} block={block} />;
    case "form":
      return <Extra ui={ui} name="form" form={block} />;
    case "sources":
      return <SourcesView ui={ui} block={block} />;
    case "notice": {
      const name = <bdi>{block.name || ui.t("agent")}</bdi>;
      const parts = ui.t(block.code).split("{name}");
      return <p class="caption">{parts.map((part, index) => (index ? [name, part] : part))}</p>;
    }
    default:
      return RICH.includes(block.type) ? <Rich ui={ui} block={block} /> : null;
  }
}

function TextView({ ui, kind, ...content }: Props & Content & { kind: string }): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const prose = useRef<Prose | undefined>(undefined);
  const { text, format, streaming } = content;
  const chunk = useChunk(ui, "prose");
  useLayoutEffect(() => {
    const place = element.current as HTMLElement;
    if (!chunk) {
      // The words do not wait for a slow download.
      if (format === "html") lazy(ui.host.base, "html", () => {});
      else if (text) place.replaceChildren(el("div", { class: "plain" }, text));
      return;
    }
    prose.current ??= new chunk.Prose(place, {
      t: ui.t,
      imageHosts: ui.host.appearance?.imageHosts ?? [],
      adopt: (styles) => adopt(ui.host, styles),
      load: (name, onLoaded) => lazy(ui.host.base, name, onLoaded),
    });
    prose.current.show(content);
  }, [chunk, text, format, streaming]);
  return <div ref={element} class={`${kind} ${format}`} part={kind} dir="auto" />;
}

function press(ui: Ui, button: Button): void {
  const { chat } = ui;
  const underWay = chat.outbox.requests.some((r) => r.type === "action" && r.button === button.id);
  if (!button.id || underWay) return;
  chat.request({ type: "action", button: button.id });
  if (!button.url) {
    ui.follow();
    focusComposer(ui.host.root.firstElementChild as HTMLElement);
  }
}

function Choices({ ui, block }: Props & { block: Buttons }): JSX.Element {
  const { spent, chosen, buttons } = block;
  return (
    <div class="choices">
      {buttons.map((button) => {
        const { id, label, url, sameTab } = button;
        const href = safeLink(url);
        const shared = { class: "pill", part: "button", dir: "auto" } as const;
        return href ? (
          <a
            key={id}
            {...shared}
            {...linkAttributes(href, sameTab)}
            href={href}
            onClick={() => press(ui, button)}
          >
            {label}
            <Icon path={OUTWARD} />
          </a>
        ) : (
          // Not `disabled`, which would drop the focus and hide the answer from screen readers.
          <button
            key={id}
            type="button"
            {...shared}
            aria-disabled={spent}
            aria-current={id === chosen || undefined}
            onClick={() => spent || press(ui, button)}
          >
            {id === chosen && <Icon path={CHECK} />}
            {label}
          </button>
        );
      })}
    </div>
  );
}

function SourcesView({ ui, block }: Props & { block: Sources }): JSX.Element {
  return (
    <div class="sources" part="sources">
      {ui.t("sources")}
      <ol>
        {block.items.map(({ title, url }) => (
          <li key={title}>
            <a dir="auto" {...linkAttributes(safeLink(url))}>
              {title}
            </a>
          </li>
        ))}
      </ol>
    </div>
  );
}

function Rich({ ui, block }: Props & { block: Block }): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const blocks = useChunk(ui, "blocks", block.type !== "attachment");
  const files = useChunk(ui, "files", block.type === "attachment");
  // By content, so that a fresh snapshot does not restart a video.
  const content = toJson(block);
  useLayoutEffect(() => {
    const tools = { t: ui.t, press: (button: Button) => press(ui, button) };
    const drawn =
      block.type === "attachment"
        ? files?.drawAttachment(block, ui.chat)
        : blocks?.drawBlock(block, tools);
    if (drawn) element.current?.replaceChildren(drawn);
  }, [blocks, files, content]);
  return <div ref={element} class="rich" />;
}
