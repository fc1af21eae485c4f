/**
 * Keeps a floating chat usable while the page shows a modal, which may trap the focus and make
 * all else inert. A chat that the script tag placed moves into the modal, so that both work.
 * One that the page wrote may belong to a framework and must stay; it becomes a modal itself.
 */

import { sheet } from "../dom.ts";
import type { Host } from "../host.ts";

const DECLARED = ":modal, [aria-modal=true]";
// Not every modal says that it is one.
const SUSPECTED = ":is([role=dialog], [role=alertdialog]):not([aria-modal=false], [popover])";
// A modal may take the focus only once it has faded in.
const ENTRANCE_MS = 1500;

export const styles = sheet(`
  .panel[data-raised]::backdrop { background: none }
  .frame::backdrop { display: none }`);

/** The focus went to the page; or else, whether the visitor had just asked for the chat. */
export type Sign = FocusEvent | boolean;

export class Modals {
  #host: Host;
  #dialog: HTMLDialogElement;
  #redraw: () => void;
  #focusComposer: () => void;
  #lastFocused: HTMLElement | undefined;
  #listeners = new AbortController();
  /** Whether the visitor's last key or tap was meant for the chat. */
  #engaged: boolean;
  #modal: Element | undefined;
  #focusedModal: Element | undefined;
  #lodging: Element | null = null;
  #reclaimUntil = 0;
  /** The visitor has turned from a raised chat to the page's modal. */
  #yielded = false;
  /** The modal has taken the focus back from the chat. */
  #resisted = false;
  #wasOpen = false;
  #sizes = new ResizeObserver(() => this.check());

  constructor(
    host: Host,
    dialog: HTMLDialogElement,
    sign: Sign | undefined,
    redraw: () => void,
    focus: (dialog: HTMLElement) => void,
  ) {
    this.#host = host;
    this.#dialog = dialog;
    this.#redraw = redraw;
    this.#focusComposer = () => focus(dialog);
    this.#engaged =
      typeof sign === "object"
        ? sign.relatedTarget === host.element && !!modalAround(sign.target as Element)
        : !!sign;
    // The focus left before this was loaded to see from where.
    if (this.#engaged && typeof sign === "object")
      this.#lastFocused =
        dialog.querySelector<HTMLElement>(".box:not(:placeholder-shown)") ?? undefined;
    const { signal } = this.#listeners;
    const { element } = host;

    const changes = new MutationObserver((records) => {
      if (!element.isConnected || records.some((record) => record.attributeName)) this.#settle();
    });
    const attributeFilter = ["open", "aria-modal", "aria-hidden", "inert"];
    changes.observe(document, { subtree: true, childList: true, attributeFilter });
    const options = { capture: true, signal };
    addEventListener("focusin", () => this.#focusMoved(), options);
    addEventListener("pointerdown", (event) => this.#pointed(event), options);
    // Keys that are pressed in the chat do not get as far as the window.
    addEventListener("keydown", () => (this.#engaged = false), options);
    dialog.addEventListener("keydown", ({ key }) => (this.#engaged = key !== "Tab"), options);
    dialog.addEventListener(
      "focusin",
      ({ target }) => (this.#lastFocused = target as HTMLElement),
      options,
    );
    for (const name of ["pointerdown", "mousedown", "click"]) {
      // A modal takes a click that is outside its own box as a wish to close it.
      element.addEventListener(name, (event) => this.#modal && event.stopPropagation(), { signal });
    }
    signal.addEventListener("abort", () => {
      changes.disconnect();
      this.check();
    });
    this.#focusMoved();
  }

  /** Later, since moving the chat draws it, and this may be called while drawing. */
  check(asked = false): void {
    if (asked) {
      this.#lastFocused = undefined;
      this.#engaged = true;
      this.#wasOpen = false;
    }
    queueMicrotask(() => this.#settle());
  }

  stop(): void {
    this.#listeners.abort();
  }

  #settle(): void {
    const { element, isOpen, floating } = this.#host;
    const dialog = this.#dialog;
    const opened = isOpen && !this.#wasOpen;
    this.#wasOpen = isOpen;
    const found = floating && !this.#listeners.signal.aborted ? this.#find() : undefined;
    // An owner who chose a stacking level wants the page's later modals to keep theirs.
    const follows = opened || (isOpen && !element.hasAttribute("z-index"));
    const modal = follows || found === this.#modal ? found : undefined;
    const changed = modal !== this.#modal;
    // The page may have given it a home of its own since.
    const ours = [null, document.documentElement, this.#lodging].includes(element.parentElement);
    const placed = "placed" in element.dataset && ours;
    const wasRaised = dialog.hasAttribute("data-raised");
    const fullScreen = dialog.matches(":modal") && !wasRaised;
    // From inside a shadow root, the page's styles and calls would no longer reach the chat.
    const inside =
      placed &&
      modal?.getRootNode() === document &&
      (modal === element.parentElement || (isOpen && !fullScreen));

    if (changed) {
      this.#modal = modal;
      this.#resisted = false;
      this.#sizes.disconnect();
      if (modal) this.#sizes.observe(modal);
    }
    if (changed || opened) {
      this.#yielded = !this.#engaged;
      this.#reclaimUntil = modal && isOpen ? performance.now() + ENTRANCE_MS : 0;
    }
    if (placed) {
      this.#lodging = (inside && modal) || document.documentElement;
      move(element, this.#lodging);
    }
    if (isOpen && (placed || modal)) {
      for (const name of ["inert", "aria-hidden"]) element.removeAttribute(name);
    }
    if (changed) this.#lift();

    const native = modal?.matches(":modal");
    const blocked = (!inside && (native || this.#resisted)) || element.closest("[inert]");
    const raised = isOpen && floating && !fullScreen && !!blocked && !this.#yielded;
    // The newest modal is on top, so ours has to be shown again.
    const covered = changed && native && (fullScreen || raised);
    if (covered || raised !== wasRaised) this.#show(raised, raised || fullScreen);
    if (changed || opened) this.#reclaim();
  }

  #show(raised: boolean, asModal: boolean): void {
    const dialog = this.#dialog;
    const focused = this.#lastFocused;
    dialog.toggleAttribute("data-raised", raised);
    if (!this.#host.isOpen || !dialog.isConnected) return;
    dialog.close();
    if (asModal) dialog.showModal();
    else dialog.open = true;
    this.#lastFocused = focused;
    if (asModal) this.#refocus();
    this.#redraw();
  }

  #refocus(): void {
    if (this.#lastFocused?.isConnected) this.#lastFocused.focus({ preventScroll: true });
    else this.#focusComposer();
  }

  #find(): Element | undefined {
    const declared = [...document.querySelectorAll(DECLARED)].filter(isShown);
    const native = declared.filter((modal) => modal.matches("dialog:modal"));
    const known = [this.#focusedModal, this.#modal].find(
      (modal) =>
        modal &&
        isShown(modal) &&
        // Outside a native modal, all is inert.
        (!native[0] || modal.matches(":modal") || native.some((top) => top.contains(modal))),
    );
    return known ?? native.at(-1) ?? declared.findLast((modal) => modal.matches("[aria-modal]"));
  }

  /** The top layer is free of the modal's transforms and clipping. */
  #lift(): void {
    const frame = this.#host.root.parentElement as HTMLElement;
    frame.removeAttribute("popover");
    if (!this.#modal || !frame.showPopover || !frame.isConnected) return;
    frame.popover = "manual";
    frame.showPopover();
  }

  #focusMoved(): void {
    if (document.activeElement !== this.#host.element) {
      this.#focusedModal = modalAround(deepFocus()) ?? this.#focusedModal;
      // After the page's own code, which may move the focus once more.
      setTimeout(() => this.#reclaim());
    }
    this.check();
  }

  /** Once for each modal, so that the next keys do not land in it and the visitor can still go. */
  #reclaim(): void {
    const { element } = this.#host;
    if (performance.now() > this.#reclaimUntil || !this.#engaged) return;
    if (document.activeElement === element) return;
    if (document.activeElement !== document.body) this.#reclaimUntil = 0;
    this.#refocus();
    if (document.activeElement === element || !this.#modal) return;
    this.#resisted = true;
    this.check();
  }

  /** Of two modals only one can be used: the one that the visitor points at. */
  #pointed({ clientX: x, clientY: y, target }: PointerEvent): void {
    const dialog = this.#dialog;
    const raised = dialog.hasAttribute("data-raised");
    const { left, right, top, bottom } = dialog.getBoundingClientRect();
    const within = x >= left && x <= right && y >= top && y <= bottom;
    const ours = target === this.#host.element;
    this.#engaged = within || (ours && !raised);
    if (!this.#modal && !this.#host.element.closest("[inert]")) return;
    this.#yielded = !this.#engaged;
    this.#settle();
    // The press went to whatever was on top, which then took the focus.
    setTimeout(() => {
      if (raised && !within) (document.elementFromPoint(x, y) as HTMLElement | null)?.focus();
      if (!within) return;
      this.#reclaimUntil = Infinity;
      this.#reclaim();
      this.#reclaimUntil = 0;
    });
  }
}

function move(element: HTMLElement, parent: Element): void {
  if (element.parentNode === parent && element.isConnected) return;
  // Unlike append, this keeps a selection and does not restart a video.
  if (element.isConnected && "moveBefore" in parent) parent.moveBefore(element, null);
  else parent.append(element);
}

function isShown(modal: Element): boolean {
  const { left, right, top, bottom } = modal.getBoundingClientRect();
  return (
    modal.getClientRects().length > 0 &&
    getComputedStyle(modal).visibility === "visible" &&
    (modal.matches(":modal") ||
      // A closed drawer is often only pushed off the screen.
      (right > 0 &&
        bottom >= 0 &&
        left < innerWidth &&
        top < innerHeight &&
        !modal.closest("[inert], [aria-hidden=true]")))
  );
}

function deepFocus(): Element | null {
  let node = document.activeElement;
  while (node?.shadowRoot?.activeElement) node = node.shadowRoot.activeElement;
  return node;
}

function modalAround(node: Element | null): Element | undefined {
  return ancestors(node).find((around) => around.matches(`${DECLARED}, ${SUSPECTED}`));
}

/** As drawn, so through slots and shadow roots. */
function ancestors(node: Element | null | undefined): Element[] {
  if (!node) return [];
  const parent = node.assignedSlot ?? node.parentElement ?? (node.parentNode as ShadowRoot)?.host;
  return [node, ...ancestors(parent)];
}
