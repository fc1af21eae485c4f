/** Hides an event from the page. Our own handlers get a copy that cannot leave the shadow root. */
export function relay(event: Event): boolean {
  event.stopImmediatePropagation();
  Object.defineProperty(event, "composed", { value: false });
  const copy = new (event.constructor as typeof Event)(event.type, event);
  return !!event.composedPath()[0]?.dispatchEvent(copy);
}
