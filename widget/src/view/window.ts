/** How the panel behaves as a window: opening, focus, and fitting a phone's visible area. */

import type { RefObject } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { type Ui, useRedraw } from "./ui.tsx";

// Kept in step with panel.css.
const SMALL_SCREEN = "(max-width: 520px), (max-height: 480px)";

export function useWindow(ui: Ui, panel: RefObject<HTMLDialogElement | null>): void {
  const { host } = ui;
  const redraw = useRedraw();
  const lastFocused = useRef<Element | null>(null);
  const fullScreen = host.floating && matchMedia(SMALL_SCREEN).matches;

  useLayoutEffect(() => {
    const dialog = panel.current as HTMLDialogElement;
    const stop = new AbortController();
    const options = { signal: stop.signal };
    // On iOS the keyboard covers the page without resizing it; only this viewport shrinks.
    const fit = (): void => {
      const view = visualViewport;
      const unzoomed = view && view.scale < 1.01;
      dialog.style.setProperty("--_visible-height", unzoomed ? `${view.height}px` : "");
      dialog.style.setProperty("--_visible-top", unzoomed ? `${view.offsetTop}px` : "");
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

    // The page sees only our host element as the target, and would take typing for shortcuts.
    const keepKeys = (event: Event): void => {
      const { key, isComposing } = event as KeyboardEvent;
      if (key !== "Tab") event.stopPropagation();
      if (event.type === "keydown" && key === "Escape" && !isComposing) host.close();
    };
    for (const name of ["keydown", "keypress", "keyup"])
      dialog.addEventListener(name, keepKeys, options);
    return () => {
      stop.abort();
      removals.disconnect();
    };
  }, []);

  useLayoutEffect(() => {
    const dialog = panel.current as HTMLDialogElement;
    const modal = fullScreen && host.isOpen;
    const focused = host.element.shadowRoot?.activeElement as HTMLElement | null;
    if (modal !== dialog.matches(":modal") && dialog.isConnected) {
      // A modal dialog makes the covered page inert, and lets Android's back button close it.
      if (dialog.open) dialog.close();
      if (modal) dialog.showModal();
      else dialog.open = host.isOpen;
      if (host.isOpen) (dialog.contains(focused) ? focused : modal ? dialog : null)?.focus();
    }
    dialog.open = host.isOpen;
    if (ui.focusWanted && host.isOpen) focusComposer(dialog);
    ui.focusWanted = false;
  });
}

/** On a touch screen that would raise the keyboard over what the visitor came to read. */
export function focusComposer(dialog: HTMLElement): void {
  const box = !matchMedia("(pointer: coarse)").matches && dialog.querySelector<HTMLElement>(".box");
  (box || dialog).focus({ preventScroll: true });
}
