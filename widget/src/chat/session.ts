/** The access key: given by the page, or made for an anonymous visitor and kept in the browser. */

import type { Host } from "../host.ts";
import { call } from "../server.ts";
import { keep, recall } from "../storage.ts";

export class Session {
  #host: Host;
  #name: string;
  #key = "";

  constructor(host: Host) {
    this.#host = host;
    this.#name = `${host.scope}:key`;
  }

  get anonymous(): boolean {
    return !this.#host.identity.key;
  }

  get exists(): boolean {
    return !this.anonymous || !!this.#stored();
  }

  /** Whether another tab has replaced or forgotten the key that this one uses. */
  get superseded(): boolean {
    return this.anonymous && !!this.#key && this.#stored() !== this.#key;
  }

  async key(): Promise<string> {
    const { identity, base } = this.#host;
    if (identity.key) return identity.key;
    this.#key ||= this.#stored();
    if (!this.#key) {
      const made = await call<{ key: string }>(`${base}talk/v1/sessions`, identity);
      // Another tab may have been quicker.
      this.#key = this.#stored() || made.key;
      keep("localStorage", this.#name, this.#key);
    }
    return this.#key;
  }

  forget(): void {
    if (!this.superseded) keep("localStorage", this.#name, null);
    this.#key = "";
  }

  #stored(): string {
    return recall<string>("localStorage", this.#name) ?? "";
  }
}
