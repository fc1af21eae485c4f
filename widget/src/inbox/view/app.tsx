import type { JSX } from "preact";
import { useEffect } from "preact/hooks";
import { BUBBLE } from "../../icons.ts";
import { Icon } from "../../view/ui.tsx";
import type { Inbox } from "../inbox.ts";
import { Conversation } from "./conversation.tsx";
import { LOCK, type Props } from "./parts.tsx";
import { QueueView } from "./queue.tsx";

export function App({ inbox, theme }: Props & { theme: string }): JSX.Element {
  const { thread, lockedOut } = inbox;
  useEffect(() => addEventListener("keydown", (event) => step(inbox, event)), []);
  if (lockedOut)
    return (
      <div class="app" data-theme={theme}>
        <div class="blank" role="alert">
          <Icon path={LOCK} />
          <h2>{lockedOut.message}</h2>
          {lockedOut.code === "logged_out" ? (
            <a href={location.href}>Log in again</a>
          ) : (
            <p>Ask the owner if you should.</p>
          )}
        </div>
      </div>
    );
  return (
    <div class={thread ? "app chatting" : "app"} data-theme={theme}>
      <div role="status" class="offline">
        {inbox.offline && "No connection. Trying again; what you send is kept."}
      </div>
      <div class="panes">
        <QueueView inbox={inbox} />
        {thread ? (
          <Conversation key={thread.id} inbox={inbox} thread={thread} theme={theme} />
        ) : (
          <div class="blank unchosen">
            <Icon path={BUBBLE} />
            <h2>Choose a conversation</h2>
            <p>
              <kbd>Alt</kbd> <kbd>J</kbd> opens the next, and <kbd>Alt</kbd> <kbd>K</kbd> the one
              before.
            </p>
          </div>
        )}
      </div>
    </div>
  );
}

function step(inbox: Inbox, event: KeyboardEvent): void {
  const by = { KeyJ: 1, KeyK: -1 }[event.code];
  if (!by || !event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const rows = inbox.queue?.rows ?? [];
  const at = rows.findIndex(({ id }) => id === inbox.thread?.id);
  const next = rows[at < 0 ? 0 : at + by];
  if (next) inbox.open(next.id);
}
