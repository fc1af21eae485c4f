import assert from "node:assert/strict";
import { test } from "node:test";
import { MarkdownBlocks } from "../src/text/blocks.ts";
import { heal } from "../src/text/heal.ts";
import { lex } from "../src/text/lexer.ts";

const SAMPLE = `# Title

Some **bold** and *slanted* text, \`code\`, ~~gone~~, snake_case and a [link](https://a.example/x).

1. One
2. Two with **bold _inside_**

   More of two.

10. Ten

| Plan | Price |
|---|--:|
| Team | 60 |

\`\`\`python
print("hi")

print(2)
\`\`\`

> Quoted ![picture](https://a.example/p.png)

- [x] done
- last`;

function visible(tokens) {
  return tokens
    .map((token) => {
      if (token.type === "code" || token.type === "image") return "";
      const inner =
        token.tokens ?? token.items ?? (token.rows && [token.header, ...token.rows].flat());
      return inner ? visible(inner) : (token.text ?? "");
    })
    .join("");
}

const drawn = (tokens) => tokens.filter(({ type }) => type !== "space");

test("no prefix shows a marker or changes a block's kind", () => {
  const blocks = new MarkdownBlocks();
  const kinds = drawn(lex(SAMPLE)).map(({ type }) => type);
  for (let length = 1; length <= SAMPLE.length; length++) {
    const prefix = SAMPLE.slice(0, length);
    const tokens = drawn(blocks.read(prefix));
    assert.doesNotMatch(visible(tokens).replace("snake_", ""), /[*_`~#|[\]]|https/, prefix);
    assert.deepEqual(
      tokens.map(({ type }) => type),
      kinds.slice(0, tokens.length),
      prefix,
    );
  }
});

test("reading in steps equals reading at once, for random Markdown", () => {
  const parts = [
    "word ",
    "**",
    "*",
    "`",
    "\n",
    "\n\n",
    "- ",
    "1. ",
    "# ",
    "> ",
    "```\n",
    "|",
    "---",
    "    ",
    "\r\n",
    "[a](",
    ")",
  ];
  let seed = 1;
  const random = (below) => {
    seed = (seed * 48271) % 2147483647;
    return seed % below;
  };
  for (let round = 0; round < 300; round++) {
    const pieces = Array.from({ length: 30 }, () => parts[random(parts.length)]);
    const blocks = new MarkdownBlocks();
    let source = "";
    for (const piece of pieces) {
      source += piece;
      blocks.read(source);
    }
    source += "\n\nend";
    const words = (tokens) => JSON.stringify(tokens.map(({ raw }) => raw)).split("word").length;
    assert.equal(words(blocks.read(source)), words(lex(source)), JSON.stringify(source));
  }
});

test("settled blocks are not read again", () => {
  const blocks = new MarkdownBlocks();
  const [first] = blocks.read("a\n\nb\n\nc\n\nd");
  assert.equal(blocks.read("a\n\nb\n\nc\n\nd e")[0], first);
  assert.equal(blocks.read("rewritten")[0].raw, "rewritten");
});

for (const [given, healed] of [
  ["a **b", "a **b**"],
  ["a **b *c", "a **b *c***"],
  ["a `b", "a `b`"],
  ["2 * 3 is", "2 * 3 is"],
  ["see [the do", "see the do"],
  ["see [docs](https://a", "see docs"],
  ["cited [1] here", "cited [1] here"],
  ["`a[0` is", "`a[0` is"],
  ["30*20*1", "30*20*1"],
  ["costs 5[1", "costs 5"],
  ["text\n-", "text"],
]) {
  test(`heals ${JSON.stringify(given)}`, () => assert.equal(heal(given), healed));
}

test("hostile text neither throws nor hangs", () => {
  for (const text of [
    ">".repeat(50_000),
    "*a ".repeat(20_000),
    `a${" ".repeat(300_000)}b`,
    "[".repeat(50_000),
    "[a".repeat(1400),
    `${"*".repeat(2900)}a`,
    `${" ".repeat(2900)}a`,
    "`".repeat(50_000),
  ]) {
    assert.ok(Array.isArray(new MarkdownBlocks().read(text)));
  }
});
