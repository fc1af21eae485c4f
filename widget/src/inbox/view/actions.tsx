import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import type { Act } from "../thread.ts";
import type { Case } from "../types.ts";
import type { ThreadProps } from "./parts.tsx";

/** Whether an agent can be in this chat, if only by taking it from a colleague. */
export function isOpenToStaff({ status, live, reviewed }: Case): boolean {
  return status === "waiting" || status === "human" || (live && reviewed);
}

export function Actions({ inbox, thread, found }: ThreadProps & { found: Case }): JSX.Element {
  const { status, mine, liveChat, live } = found;
  const dialog = useRef<HTMLDialogElement>(null);
  const group = useRef<HTMLDivElement>(null);
  const act = async (what: Act, more = {}): Promise<void> => {
    const pane = group.current?.closest("section");
    dialog.current?.close();
    if (what === "take") inbox.alerts.expect(thread.id);
    const done = await thread.act(what, more);
    inbox.refresh();
    // The pressed button is about to go.
    if (done) pane?.querySelector<HTMLElement>(what === "take" ? "textarea" : "h2")?.focus();
  };
  const button = (label: string, onClick: () => void, kind = ""): JSX.Element => (
    <button
      key={label}
      type="button"
      class={`button ${kind}`}
      aria-disabled={thread.busy}
      onClick={onClick}
    >
      {label}
    </button>
  );
  const choose = (): void => {
    void thread.loadAids();
    dialog.current?.showModal();
  };
  const free = mine || status === "waiting";
  const takeLabel = { waiting: "Take", bot: "Step in", closed: "Reopen" };
  const colleagues = thread.aids?.colleagues;
  return (
    <div ref={group} class="actions">
      {status === "human"
        ? !mine && button("Take over", () => act("take", { force: true }))
        : isOpenToStaff(found) && button(takeLabel[status], () => act("take"), "solid")}
      {free && button("Pass…", choose)}
      {free && live && !liveChat && button("Hand back", () => act("release"))}
      {free && button("Close", () => act("close"))}
      <dialog ref={dialog} aria-labelledby="passing">
        <h2 id="passing">Pass to a colleague</h2>
        {colleagues?.length === 0 && <p>Nobody else may answer this client's chats.</p>}
        <ul>
          {colleagues?.map(({ id, name }) => (
            <li key={id}>{button(name, () => act("pass", { to: id }))}</li>
          ))}
        </ul>
        {button("Cancel", () => dialog.current?.close(), "plain")}
      </dialog>
    </div>
  );
}
