/** The real widget beside the client form, redrawn as the form changes. It never connects. */

import { Shell } from "../loader/shell.ts";

export function showPreview(place: HTMLElement, form: HTMLFormElement): void {
  const element = place.appendChild(document.createElement("div"));
  element.setAttribute("mode", "inline");
  const shell = new Shell(element, new URL(".", location.origin + place.dataset.loaderUrl).href);
  let version = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function refresh(): Promise<void> {
    const asked = ++version;
    const body = new FormData(form);
    const response = await fetch(place.dataset.previewUrl ?? "", { method: "POST", body });
    const appearance = await response.json();
    if (asked !== version) return;
    shell.preview = appearance;
    element.setAttribute("client", `preview-${version}`);
    shell.sync();
  }

  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(refresh, 200);
  });
  void refresh();
}
