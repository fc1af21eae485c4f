/** Runs the page's functions for the bot: in one tab, and once. */

import { newId } from "../chat/outbox.ts";
import { sheet } from "../dom.ts";
import { outcome } from "../extras/outcome.ts";
import type { PageCall } from "../protocol.ts";
import type { Mount } from "../view/extra.tsx";

export const styles = sheet("");

// The head start of the tab that sent the message, on a bad line too, and then of one that is seen.
const VISIBLE_MS = 2000;
const HIDDEN_MS = 3500;
// The server waits no longer for a result.
const GIVEN_UP_MS = 20_000;

interface Claim {
  id: string;
  call: PageCall;
  turn: string | undefined;
  at: number;
}

export const mount: Mount = (_place, { chat, host }, signal) => {
  let seen = "";
  let wasOnline = false;
  // Not in the outbox: a claim that outlived its page would win a call that nobody runs.
  let claim: Claim | undefined;

  const send = (): void =>
    claim && chat.sendOnce({ type: "tool.claim", id: claim.id, call: claim.call.id });

  const stake = (call: PageCall): void => {
    const { pageCall, turn } = chat.transcript.state;
    if (signal.aborted || pageCall?.id !== call.id) return;
    claim = { id: newId(), call, turn, at: Date.now() };
    send();
  };

  chat.onReply = async (frame) => {
    if (!claim || frame.id !== claim.id) return;
    const { id, call, turn, at } = claim;
    claim = undefined;
    // After an outage, the answer may come when the bot has gone on without it.
    const late = turn !== chat.transcript.state.turn || Date.now() - at > GIVEN_UP_MS;
    if (frame.type !== "ack" || late) return;
    const result = await outcome(() => host.tools[call.name]?.(call.arguments ?? {}));
    if (!signal.aborted) chat.request({ type: "tool.result", claim: id, ...result });
  };

  return () => {
    const { pageCall, turn = "" } = chat.transcript.state;
    const online = chat.status === "online";
    if (online && !wasOnline) send();
    wasOnline = online;
    if (!online || !pageCall || pageCall.id === seen) return;
    if (!Object.hasOwn(host.tools, pageCall.name) || !host.tools[pageCall.name]) return;
    seen = pageCall.id;
    if (chat.sent.includes(turn)) stake(pageCall);
    else setTimeout(stake, document.hidden ? HIDDEN_MS : VISIBLE_MS, pageCall);
  };
};
