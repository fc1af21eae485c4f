/** What every view is handed, and the smallest shared parts. */

import type { JSX } from "preact";
import { useReducer } from "preact/hooks";
import type { Chat } from "../chat/chat.ts";
import type { Host } from "../host.ts";
import { type Chunks, lazy } from "../lazy/index.ts";
import { safeMedia } from "../text/urls.ts";
import type { Translate } from "../text/words.ts";

export interface Ui {
  chat: Chat;
  host: Host;
  t: Translate;
  focusWanted: boolean;
  /** Scrolls to the newest message and stays there. */
  follow(): void;
}

export interface Props {
  ui: Ui;
}

export function Icon({ path }: { path: string }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={path} />
    </svg>
  );
}

interface IconButtonProps {
  label: string;
  path: string;
  onClick(): void;
  kind?: string;
  pressed?: boolean;
}

export function IconButton({ label, path, onClick, kind, pressed }: IconButtonProps): JSX.Element {
  return (
    <button
      type="button"
      class={`round ${kind ?? ""}`}
      aria-label={label}
      aria-pressed={pressed}
      title={label}
      onClick={onClick}
    >
      <Icon path={path} />
    </button>
  );
}

/** A picture if there is one that loads, otherwise an icon. */
export function Avatar({ url, path }: { url: string | undefined; path: string }): JSX.Element {
  const [broken, markBroken] = useReducer((_: unknown, src: unknown) => src, "");
  const src = safeMedia(url);
  return src && src !== broken ? (
    <img
      class="avatar"
      part="avatar"
      alt=""
      referrerpolicy="no-referrer"
      src={src}
      onError={() => markBroken(src)}
    />
  ) : (
    <span class="avatar" part="avatar">
      <Icon path={path} />
    </span>
  );
}

export function useRedraw(): () => void {
  return useReducer<number, void>((count) => count + 1, 0)[1];
}

type Styled = {
  [Name in keyof Chunks]: Chunks[Name] extends { styles: CSSStyleSheet } ? Name : never;
}[keyof Chunks];

/** A chunk, once it has loaded, with its styles in place. */
export function useChunk<Name extends Styled>(
  { host }: Ui,
  name: Name,
  wanted = true,
): Chunks[Name] | undefined {
  const redraw = useRedraw();
  const chunk = wanted ? lazy(host.base, name, redraw) : undefined;
  if (chunk) adopt(host, chunk.styles);
  return chunk;
}

/** Ours go before the owner's styles, which are the last. */
export function adopt(host: Host, styles: CSSStyleSheet): void {
  const shadow = host.element.shadowRoot as ShadowRoot;
  const sheets = [...shadow.adoptedStyleSheets];
  if (!sheets.includes(styles)) shadow.adoptedStyleSheets = sheets.toSpliced(-1, 0, styles);
}
