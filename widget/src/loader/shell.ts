/** The element's insides: the launcher, the client's settings, and loading the chat. */

import { el, icon, sheet } from "../dom.ts";
import type { App, Host } from "../host.ts";
import type { Appearance } from "../protocol.ts";
import { call, isFinal, loadChunk, type Refusal } from "../server.ts";
import { keep, recall } from "../storage.ts";
import css from "../styles/launcher.css";

const BUBBLE =
  "M7 3h10a5 5 0 0 1 5 5v6a5 5 0 0 1-5 5h-4.5l-4.2 3.1A.8.8 0 0 1 7 21.5V19a5 5 0 0 1-5-5V8a5 5 0 0 1 5-5z";
// A visitor who chatted this recently may still get a reply, so the chat connects unopened.
const RECENT_MS = 30 * 60_000;

const darkScheme = matchMedia("(prefers-color-scheme: dark)");

type ChatModule = { mount(host: Host): App };
type Teasers = { tease(shell: Shell): void };

export class Shell implements Host {
  readonly element: HTMLElement;
  readonly base: string;
  readonly root = el("div");
  identity = { client: "", key: "" };
  scope = "";
  appearance: Appearance | undefined;
  preview: Appearance | undefined;
  tools: Host["tools"] = {};
  isOpen = false;
  floating = true;
  moves = 0;

  #badge = el("span", { class: "badge", part: "badge", hidden: "" });
  #launcher = el(
    "button",
    { class: "launcher", part: "launcher", "aria-haspopup": "dialog" },
    icon(BUBBLE),
    this.#badge,
  );
  #frame = el("div", { class: "frame", hidden: "" }, this.root, this.#launcher);
  #ownerStyles = sheet("");
  #source = "";
  #refused = false;
  #wantsFocus = false;
  #opener: Element | null = null;
  #app: App | undefined;
  #loading = false;
  #waiting: ((app: App) => void)[] = [];

  constructor(element: HTMLElement, base: string) {
    this.element = element;
    this.base = base;
    const shadow = element.attachShadow({ mode: "open" });
    shadow.adoptedStyleSheets = [sheet(css), this.#ownerStyles];
    shadow.append(this.#frame);
    this.#launcher.onclick = () => this.open(true);
    // A head start on the download, since a click usually follows. Only code: no session is made.
    this.#launcher.onpointerdown = this.#fetchChat;
    if (navigator.connection?.saveData) return;
    this.#launcher.onpointerenter = this.#fetchChat;
    // Not when dismissing a teaser with the mouse has left the focus here.
    this.#launcher.onfocus = () => this.#launcher.matches(":focus-visible") && this.#fetchChat();
  }

  /** Brings everything in line with the element's attributes and its place in the page. */
  sync(): void {
    const client = this.#option("client");
    const key = this.#option("access-key");
    const active = this.element.isConnected && (client || key);
    const source = active ? [client, key, this.#option("language")].join() : "";
    this.floating = !/inline|page/.test(this.#option("mode"));
    if (source !== this.#source) {
      this.#app?.unmount();
      this.#app = this.appearance = undefined;
      this.#source = source;
      this.#refused = false;
      this.identity = { client, key };
      this.scope = key.slice(-10) || client;
      this.setUnread(0);
      darkScheme[source ? "addEventListener" : "removeEventListener"]("change", this.#draw);
      if (source) this.#start();
    }
    this.#draw();
  }

  open(focus: boolean): void {
    // First, since on a slow phone what follows would hold the download up.
    if (this.#source && !this.#refused) void this.#fetchChat();
    this.#wantsFocus = focus;
    if (!this.isOpen) {
      this.#opener = document.activeElement;
      this.#setOpen(true);
    }
    this.withApp(() => {});
  }

  close(): void {
    if (!this.isOpen || !this.floating) return;
    const hadFocus = this.element.shadowRoot?.activeElement;
    this.#setOpen(false);
    this.#draw();
    const own = this.#opener === this.element || this.#opener === document.body;
    if (hadFocus) ((own ? this.#launcher : this.#opener) as HTMLElement | null)?.focus();
  }

  withApp(work: (app: App) => void): void {
    this.#waiting.push(work);
    this.#draw();
    if (!this.#app) void this.#load();
  }

  setUnread(count: number): void {
    this.#badge.hidden = !count;
    this.#badge.textContent = `${count}`;
    const label = (this.strings.unread ?? "Unread: {count}").replace("{count}", `${count}`);
    this.#launcher.title = count ? label : "";
  }

  emit(name: string, detail: unknown): void {
    const options = { detail, bubbles: true, composed: true };
    this.element.dispatchEvent(new CustomEvent(`chatweb:${name}`, options));
  }

  #start(): void {
    // On a phone the chat covers the page, which the visitor has just navigated to see.
    const [visit] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
    const reopen = innerWidth > 520 || visit?.type === "reload";
    const recent = Date.now() - (recall<number>("localStorage", `${this.scope}:at`) ?? 0);
    // Staff may take days to answer. See handoff/unread.ts.
    const awaits =
      Date.now() < (recall<[number]>("localStorage", `${this.scope}:awaits`)?.[0] ?? 0);
    if (!this.floating || this.isOpen) this.open(this.#wantsFocus);
    else if (reopen && recall("sessionStorage", `${this.scope}:open`)) this.open(false);
    else if (recent < RECENT_MS || awaits) this.withApp(() => {});
    if (!this.#loading) void this.#loadSettings(true);
  }

  #fetchChat = (): Promise<ChatModule | undefined> =>
    loadChunk<ChatModule>(this.base, CHUNKS.chat).catch(() => undefined);

  #tease(): void {
    loadChunk<Teasers>(this.base, CHUNKS.teaser).then(
      (chunk) => chunk.tease(this),
      () => {},
    );
  }

  #setOpen(open: boolean): void {
    this.isOpen = open;
    if (this.floating) keep("sessionStorage", `${this.scope}:open`, open);
    this.emit(open ? "open" : "close", null);
  }

  /** `brief` asks only for what the launcher needs. Returns whether trying again is pointless. */
  async #loadSettings(brief: boolean): Promise<boolean> {
    const source = this.#source;
    const outcome: Appearance | Refusal =
      this.preview ??
      (await call<Appearance>(`${this.base}talk/v1/config`, {
        ...this.identity,
        language: this.#option("language"),
        wishes: [document.documentElement.lang, ...navigator.languages],
        ticket: this.#option("ticket"),
        brief,
      }).catch((error) => error));
    if (source !== this.#source || this.#app) return true;
    const loaded = "palette" in outcome;
    if (loaded && !(brief && this.appearance)) {
      const first = !this.appearance;
      this.appearance = outcome;
      this.#ownerStyles.replaceSync(outcome.customStyles ?? "");
      if (first) this.emit("ready", null);
      if (brief && outcome.teasers) this.#tease();
      // The chat connects unopened, to show on the launcher that the site has spoken.
      const { posted } = outcome;
      if (brief && posted && posted !== recall("localStorage", `${this.scope}:posted`))
        this.withApp(() => {});
    } else if (isFinal(outcome) && outcome.code !== "unauthorized") {
      // With a dead key, by contrast, the chat opens to say that it has ended.
      this.#refused = true;
      console.error(`chatweb: ${outcome.message}`);
      this.emit("error", outcome);
    }
    this.#frame.hidden = false;
    this.#draw();
    return loaded || isFinal(outcome);
  }

  async #load(): Promise<void> {
    if (this.#loading) return;
    this.#loading = true;
    for (let wait = 500; this.#source && !this.#app && !this.#refused; wait *= 1.5) {
      const source = this.#source;
      const [chat, settled] = await Promise.all([this.#fetchChat(), this.#loadSettings(false)]);
      if (source !== this.#source || this.#refused) continue;
      if (chat && settled) this.#app = chat.mount(this);
      else await new Promise((resume) => setTimeout(resume, Math.min(wait, 10_000)));
    }
    this.#loading = false;
    this.#draw();
  }

  #draw = (): void => {
    const { appearance } = this;
    const frame = this.#frame;
    const theme = this.#option("theme") || appearance?.theme || "auto";
    frame.dataset.theme = theme === "auto" && darkScheme.matches ? "dark" : theme;
    frame.dataset.mode = this.#option("mode");
    frame.dataset.position = this.#option("position");
    frame.lang = appearance?.language ?? "en";
    frame.dir = appearance?.rightToLeft ? "rtl" : "ltr";
    for (const [name, value] of Object.entries(appearance?.palette ?? {})) {
      frame.style.setProperty(`--_${name}`, value);
    }
    for (const name of ["offset-x", "offset-y", "z-index"]) {
      const value = this.#option(name);
      const unit = name !== "z-index" && /\d$/.test(value) ? "px" : "";
      frame.style.setProperty(`--_${name}`, value + unit);
    }
    const unwanted = !this.#source || this.#refused || this.#option("launcher") === "none";
    this.#launcher.hidden = unwanted || !this.floating || (this.isOpen && !!this.#app);
    this.#launcher.setAttribute("aria-label", this.strings.open ?? "Open chat");
    this.#launcher.setAttribute("aria-busy", `${this.isOpen}`);
    const app = this.#app;
    if (app) {
      app.update(this.#wantsFocus);
      this.#wantsFocus = false;
      for (const work of this.#waiting.splice(0)) work(app);
    }
  };

  get strings(): Record<string, string> {
    let own = {};
    try {
      own = JSON.parse(this.#option("strings") || "{}");
    } catch {
      console.error("chatweb: the strings attribute is not JSON.");
    }
    return { ...this.appearance?.strings, ...own };
  }

  #option(name: string): string {
    return this.element.getAttribute(name)?.trim() ?? "";
  }
}
