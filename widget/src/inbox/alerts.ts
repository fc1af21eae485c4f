/** Sound, tab badge and notification. They go on until someone replies, not until they look. */

import { keep, recall } from "../storage.ts";
import type { Owed } from "./types.ts";

const REPEAT_MS = 60_000;
const CHIME_HZ = [660, 880];

export class Alerts {
  readonly #title = document.title;
  readonly #icon = document.getElementById("chatweb-icon") as HTMLLinkElement;
  readonly #calmIcon = this.#icon.href;
  readonly #open: (caseId: string) => void;
  readonly #onChange: () => void;
  #audio: AudioContext | undefined;
  #notification: Notification | undefined;
  #known = new Map<string, Owed>();
  #alertedAt = 0;

  constructor(open: (caseId: string) => void, onChange: () => void) {
    this.#open = open;
    this.#onChange = onChange;
    // Browsers allow sound only once the page has been touched.
    for (const type of ["click", "keydown"]) addEventListener(type, () => this.#wakeAudio());
  }

  get muted(): boolean {
    return !!recall("localStorage", "inbox:muted");
  }

  get soundBlocked(): boolean {
    return !this.muted && !this.#audio;
  }

  get permission(): NotificationPermission | "missing" {
    return "Notification" in window && isSecureContext ? Notification.permission : "missing";
  }

  toggleSound(): void {
    keep("localStorage", "inbox:muted", !this.muted);
    this.#wakeAudio();
    this.#chime();
    this.#onChange();
  }

  async askPermission(): Promise<void> {
    await Notification.requestPermission();
    this.#onChange();
  }

  update(owed: Owed[]): void {
    this.#badge(owed.length);
    const fresh = owed.find(({ id, mine, length }) => {
      const known = this.#known.get(id);
      return !known || (mine && (!known.mine || length > known.length));
    });
    this.#known = new Map(owed.map((chat) => [chat.id, chat]));
    const due = Date.now() - this.#alertedAt > REPEAT_MS ? owed.at(-1) : undefined;
    const subject = fresh ?? due;
    if (!owed.length) this.#notification?.close();
    if (!subject) return;
    this.#alertedAt = Date.now();
    this.#chime();
    if (!document.hasFocus()) this.#notify(subject, owed.length);
  }

  /** This agent has just taken it, which is no news to them. */
  expect(id: string): void {
    const known = this.#known.get(id);
    this.#known.set(id, { client: "", ...known, id, mine: true, length: Infinity });
  }

  #badge(count: number): void {
    document.title = count ? `(${count}) ${this.#title}` : this.#title;
    const icon = count ? (this.#icon.dataset.calling as string) : this.#calmIcon;
    if (this.#icon.getAttribute("href") !== icon) this.#icon.href = icon;
  }

  #wakeAudio(): void {
    if (!this.#audio) this.#onChange();
    this.#audio ??= new AudioContext();
    this.#audio.resume().catch(() => {});
  }

  #chime(): void {
    const audio = this.#audio;
    if (this.muted || !audio) return;
    for (const [index, frequency] of CHIME_HZ.entries()) {
      const start = audio.currentTime + index * 0.14;
      const tone = new OscillatorNode(audio, { frequency });
      const volume = new GainNode(audio, { gain: 0 });
      volume.gain.setValueAtTime(0.2, start).exponentialRampToValueAtTime(0.001, start + 0.5);
      tone.connect(volume).connect(audio.destination);
      tone.start(start);
      tone.stop(start + 0.5);
    }
  }

  #notify({ id, mine, client }: Owed, count: number): void {
    if (this.permission !== "granted") return;
    const title = mine ? "A visitor is waiting for your reply" : "A visitor is waiting";
    const body = count > 1 ? `${client}, and ${count - 1} more` : client;
    const options = { body, tag: "chatweb-inbox", renotify: true };
    try {
      this.#notification = new Notification(title, options);
      this.#notification.onclick = () => {
        window.focus();
        this.#open(id);
      };
    } catch {
      // Chrome on Android allows them only from a service worker.
    }
  }
}
