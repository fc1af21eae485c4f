/** How the panel behaves as a window: opening, focus, and fitting a phone's visible area. */

import type { RefObject } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Modals, Sign } from "../lazy/modals.ts";
import { shield } from "./shield.ts";
import { type Ui, useChunk, useRedraw } from "./ui.tsx";

// Kept in step with panel.css.
const SMALL_SCREEN = "(max-width: 520px), (max-height: 480px)";

export function useWindow(ui: Ui, panel: RefObject<HTMLDialogElement | null>): void {
  const { host } = ui;
  const redraw = useRedraw();
  const lastFocused = useRef<Element | null>(null);
  // The first sign that the page may show a modal.
  const [sign, setSign] = useState<Sign>();
  const suspect = (next: Sign): void => setSign((first) => first ?? next);
  const chunk = useChunk(ui, "modals", sign !== undefined && host.floating);
  const modals = useRef<Modals | undefined>(undefined);
  const fullScreen = host.floating && matchMedia(SMALL_SCREEN).matches;

  useLayoutEffect(() => {
    const dialog = panel.current as HTMLDialogElement;
    const stop = new AbortController();
    const options = { signal: stop.signal };
    // On iOS the keyboard covers the page without resizing it; only this viewport shrinks.
    const fit = (): void => {
      const view = visualViewport;
      const unzoomed = view && view.scale < 1.01;
      const zoom = +getComputedStyle(document.documentElement).zoom || 1;
      for (const name of ["width", "height", "offsetTop", "offsetLeft"] as const)
        dialog.style.setProperty(`--_${name}`, unzoomed ? `${view[name] / zoom}px` : "");
    };
    fit();
    visualViewport?.addEventListener("resize", fit, options);
    visualViewport?.addEventListener("scroll", fit, options);
    matchMedia(SMALL_SCREEN).addEventListener("change", () => redraw(), options);

    const trackFocus = (event: FocusEvent): void => {
      lastFocused.current = event.target as Element;
    };
    dialog.addEventListener("focusin", trackFocus, options);
    // Content that changes outside a redraw can take the focused control with it.
    const removals = new MutationObserver(() => {
      if (lastFocused.current?.isConnected !== false) return;
      lastFocused.current = null;
      if (document.activeElement === document.body) focusComposer(dialog);
    });
    removals.observe(dialog, { childList: true, subtree: true });

    const focusPage = (event: FocusEvent): void => {
      lastFocused.current = null;
      if (host.isOpen) suspect(event);
    };
    addEventListener("focusin", focusPage, options);
    // Under a full-screen chat a modal gives no sign, yet it may have made us inert.
    dialog.onpointerdown = () => redraw();
    shield(dialog, host, stop.signal);
    dialog.onkeydown = (event) => {
      if (event.key !== "Escape" || event.isComposing || !host.floating) return;
      // Or a dialog of the page would close too.
      event.preventDefault();
      host.close();
    };
    return () => {
      stop.abort();
      removals.disconnect();
      modals.current?.stop();
    };
  }, []);

  useLayoutEffect(() => {
    const dialog = panel.current as HTMLDialogElement;
    const modal = host.isOpen && (fullScreen || dialog.hasAttribute("data-raised"));
    const focused = host.element.shadowRoot?.activeElement as HTMLElement | null;
    if (modal !== dialog.matches(":modal") && dialog.isConnected) {
      // A modal dialog makes the covered page inert, and lets Android's back button close it.
      if (dialog.open) dialog.close();
      if (modal) dialog.showModal();
      else dialog.open = host.isOpen;
      if (host.isOpen) (dialog.contains(focused) ? focused : modal ? dialog : null)?.focus();
    }
    dialog.open = host.isOpen;
    if (host.isOpen) {
      if (ui.focusWanted) focusComposer(dialog);
      const refused = ui.focusWanted && document.activeElement !== host.element;
      if (refused || document.querySelector("dialog,[role$=dialog]")) suspect(ui.focusWanted);
    }
    if (chunk) {
      modals.current ??= new chunk.Modals(host, dialog, sign, redraw, focusComposer);
      modals.current.check(ui.focusWanted);
    }
    ui.focusWanted = false;
  });

  useLayoutEffect(() => {
    if (lastFocused.current && document.activeElement === document.body)
      focusComposer(panel.current as HTMLElement);
  }, [host.moves]);
}

/** On a touch screen that would raise the keyboard over what the visitor came to read. */
export function focusComposer(dialog: HTMLElement): void {
  const box =
    !matchMedia("(pointer: coarse)").matches &&
    dialog.querySelector<HTMLElement>(":not([hidden])>.box");
  (box || dialog).focus({ preventScroll: true });
}
