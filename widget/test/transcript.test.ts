import assert from "node:assert/strict";
import { test } from "node:test";
import { Transcript } from "../src/chat/transcript.ts";
import { backoff } from "../src/connection/link.ts";
import { isAllowedHost, safeLink } from "../src/text/urls.ts";
import { explain, translator } from "../src/text/words.ts";

test("pages join only where they belong, and outlast a snapshot that they lead up to", () => {
  const transcript = new Transcript();
  const fold = (type, ids, more, before?) => {
    transcript.apply({ type, messages: [...ids].map((id) => ({ id })), more, before });
    return [transcript.messages.map(({ id }) => id).join(""), transcript.more];
  };
  assert.deepEqual(fold("snapshot", "cd", true), ["cd", true]);
  assert.deepEqual(fold("earlier", "ab", false, "c"), ["abcd", false]);
  assert.deepEqual(fold("earlier", "ab", false, "c"), ["abcd", false]);
  assert.deepEqual(fold("snapshot", "de", true), ["abcde", false]);
  assert.deepEqual(fold("snapshot", "xy", true), ["xy", true]);
  assert.deepEqual(fold("snapshot", "", false), ["", false]);
});

test("frames fold into messages, and unknown ones only move the cursor", () => {
  const transcript = new Transcript();
  const edit = { messageId: "b", index: 0 };
  for (const frame of [
    { type: "snapshot", cursor: "e:0", messages: [], state: {} },
    { type: "earlier", messages: [{ id: "a", blocks: [] }] },
    { type: "message.start", message: { id: "b", blocks: [] } },
    { type: "message.start", message: { id: "b", blocks: [] } },
    { type: "message.block", ...edit, block: { type: "text", text: "" } },
    { type: "message.delta", ...edit, text: "👍 old" },
    { type: "message.rewrite", ...edit, keep: 3, text: "new" },
    { type: "hologram", cursor: "e:9", messageId: "b" },
  ]) {
    transcript.apply(frame);
  }
  assert.deepEqual(
    transcript.messages.map(({ id }) => id),
    ["a", "b"],
  );
  assert.equal(transcript.messages[1].blocks[0].text, "👍 new");
  assert.equal(transcript.cursor, "e:9");
});

test("backoff grows, is capped and is jittered", () => {
  const waits = Array.from({ length: 50 }, () => backoff(30));
  assert.ok(backoff(0) <= 400 && waits.every((wait) => wait >= 7500 && wait <= 15_000));
  assert.ok(new Set(waits).size > 40);
});

test("only web, phone and mail links pass", () => {
  for (const bad of [
    "javascript:x",
    " javascript:x",
    "data:text/html,x",
    "//a.example",
    "/admin",
    "https://",
  ]) {
    assert.equal(safeLink(bad), undefined, bad);
  }
  assert.equal(safeLink("tel:+1"), "tel:+1");
  assert.ok(isAllowedHost("https://a.cdn.example/x", ["*.cdn.example"]));
  assert.ok(
    !isAllowedHost("https://cdn.example@evilcdn.example/", ["*.cdn.example", "cdn.example"]),
  );
});

test("a refusal is worded with the time to wait", () => {
  const t = translator({ rateLimited: "Igjen {when}" });
  assert.equal(explain({ code: "rate_limited", retryAfter: 290 }, t, "nb"), "Igjen om 5 minutter");
  assert.equal(explain({ code: "never_heard_of" }, t, "en"), t("problem"));
});
