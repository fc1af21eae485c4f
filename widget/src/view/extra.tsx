/** A place for a feature that loads only when it is wanted, and draws itself without Preact. */

import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Chunks } from "../lazy/index.ts";
import type { Form, Message } from "../protocol.ts";
import { type Props, type Ui, useChunk } from "./ui.tsx";

export interface Subject {
  message?: Message;
  form?: Form;
  last?: boolean;
}

/** Fills `place`, and returns what to call after each redraw. */
export type Mount = (place: HTMLElement, ui: Ui, signal: AbortSignal) => (subject: Subject) => void;

type Name = {
  [Key in keyof Chunks]: Chunks[Key] extends { mount: Mount } ? Key : never;
}[keyof Chunks];

export function Extra({ ui, name, ...subject }: Props & Subject & { name: Name }): JSX.Element {
  const chunk = useChunk(ui, name);
  const place = useRef<HTMLDivElement>(null);
  const update = useRef<ReturnType<Mount> | undefined>(undefined);
  useLayoutEffect(() => {
    const stop = new AbortController();
    update.current = chunk?.mount(place.current as HTMLElement, ui, stop.signal);
    return () => stop.abort();
  }, [chunk]);
  useLayoutEffect(() => update.current?.(subject));
  return <div ref={place} class="extra" />;
}
