/** The real widget in the admin. It chats in a trial session, and its look may follow a form. */

import { Shell } from "../loader/shell.ts";
import type { Appearance } from "../protocol.ts";
import { Explanations } from "./explanations.ts";

const STAND_IN = new URL("icon.svg", (document.currentScript as HTMLScriptElement).src).href;
const NO_ANSWER = "The preview got no answer from chatweb. Reload the page and try again.";

const chosenLogos = new WeakMap<File, string>();

/** The widget takes only web addresses, so a style swaps the file in for a picture of ours. */
function showChosenLogo(look: Appearance, file: File): void {
  const address = chosenLogos.get(file) ?? URL.createObjectURL(file);
  chosenLogos.set(file, address);
  look.logoUrl = STAND_IN;
  const swap = `img[src="${STAND_IN}"] { content: url("${address}"); }`;
  look.customStyles = swap + (look.customStyles ?? "");
}

class Preview {
  #options: DOMStringMap;
  #element = document.createElement("div");
  #shell: Shell;
  #problem: HTMLElement;
  #explanations: Explanations | undefined;
  #form: HTMLFormElement | null;
  #key = "";
  #look = "";
  #asked = 0;
  #draws = 0;

  constructor(place: HTMLElement) {
    const options = place.dataset;
    this.#options = options;
    this.#problem = place.querySelector(".chatweb-preview-problem") as HTMLElement;
    this.#form = document.querySelector(`form#${options.form}`);
    this.#element.setAttribute("mode", "inline");
    place.querySelector(".chatweb-preview-chat")?.append(this.#element);
    this.#shell = new Shell(this.#element, new URL(".", location.origin + options.loader).href);
    // By now the shell has taken the look, and a chat that still has a `preview` never connects.
    this.#element.addEventListener("chatweb:ready", () => {
      if (this.#key) this.#shell.preview = undefined;
    });
    if (options.explain)
      this.#explanations = new Explanations(this.#shell, options.explain, this.#problem);

    let timer: ReturnType<typeof setTimeout> | undefined;
    this.#form?.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(() => this.#update(this.#readLook()), 200);
    });
    place
      .querySelector("button")
      ?.addEventListener("click", () => this.#update(this.#begin({ anew: "" })));
    void this.#update(this.#begin({}), this.#readLook());
  }

  /** Each of `steps` says whether it has changed anything. */
  async #update(...steps: Promise<boolean>[]): Promise<void> {
    const results = await Promise.allSettled(steps);
    if (results.some((result) => result.status === "fulfilled" && result.value)) this.#draw();
    if (results.some((result) => result.status === "rejected"))
      this.#problem.textContent = NO_ANSWER;
  }

  #draw(): void {
    if (!(this.#look || this.#key)) return;
    this.#shell.preview = this.#look ? (JSON.parse(this.#look) as Appearance) : undefined;
    this.#element.setAttribute("access-key", this.#key);
    // A new name makes the shell start again.
    this.#element.setAttribute("client", `preview-${++this.#draws}`);
    this.#shell.sync();
  }

  async #begin(fields: Record<string, string>): Promise<boolean> {
    if (!this.#options.trial) return false;
    const body = new URLSearchParams(fields);
    const { key, problem } = await (await this.#post(this.#options.trial, body)).json();
    this.#problem.textContent = problem ?? "";
    if (!key) return false;
    this.#key = key;
    void this.#explanations?.load();
    return true;
  }

  async #readLook(): Promise<boolean> {
    if (!this.#form) return false;
    const asked = ++this.#asked;
    const body = new FormData(this.#form);
    const logo = body.get("logo");
    body.delete("logo");
    const look: Appearance = await (await this.#post(this.#options.look ?? "", body)).json();
    if (logo instanceof File && logo.type.startsWith("image/")) showChosenLogo(look, logo);
    const text = JSON.stringify(look);
    if (asked !== this.#asked || text === this.#look) return false;
    this.#look = text;
    return true;
  }

  #post(url: string, body: FormData | URLSearchParams): Promise<Response> {
    body.set("csrfmiddlewaretoken", this.#options.csrf ?? "");
    return fetch(url, { method: "POST", body });
  }
}

for (const place of document.querySelectorAll<HTMLElement>(".chatweb-preview")) new Preview(place);
