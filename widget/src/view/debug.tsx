import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { type Props, useChunk } from "./ui.tsx";

export function Debug({ ui }: Props): JSX.Element {
  const place = useRef<HTMLDivElement>(null);
  const early = useRef<[{ type: string }, number][]>([]);
  const debug = useChunk(ui, "debug");
  useLayoutEffect(() => {
    const show = debug?.debugView(place.current as HTMLElement);
    ui.chat.onTraffic = (frame) => {
      if (frame) early.current.push([structuredClone(frame), performance.now()]);
      if (show) for (const entry of early.current.splice(0)) show(...entry);
    };
    ui.chat.onTraffic();
  }, [debug]);
  return <div ref={place} />;
}
