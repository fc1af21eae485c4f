/** The chat's entry point, which the loader imports when the chat is first wanted. */

import { render } from "preact";
import { Chat } from "../chat/chat.ts";
import { sheet } from "../dom.ts";
import type { App, Host } from "../host.ts";
import css from "../styles/chat.css";
import { translator } from "../text/words.ts";
import { Panel } from "./panel.tsx";
import { adopt, type Ui } from "./ui.tsx";

const styles = sheet(css);

export function mount(host: Host): App {
  const chat = new Chat(host);
  const ui: Ui = { chat, host, t: translator({}), focusWanted: false, follow: () => {} };
  let state: "idle" | "scheduled" | "unmounted" = "idle";
  const draw = (): void => {
    if (state !== "scheduled") return;
    state = "idle";
    render(<Panel ui={ui} />, host.root);
  };
  chat.onChange = () => {
    if (state !== "idle") return;
    state = "scheduled";
    queueMicrotask(draw);
  };
  adopt(host, styles);
  // Unopened, the chat connects only to a session that exists.
  if (chat.session.exists) chat.connect();
  return {
    update(focus) {
      ui.t = translator(host.strings);
      ui.focusWanted ||= !!focus;
      chat.changed();
      draw();
    },
    send: (text) => text.trim() && chat.say(text),
    reset: () => chat.reset(),
    unmount() {
      state = "unmounted";
      chat.close();
      render(null, host.root);
    },
  };
}
