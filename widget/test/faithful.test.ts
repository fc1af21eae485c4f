/** No character of ordinary text is lost or reordered, and what is not drawn stays as written. */

import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { MarkdownBlocks } from "../src/text/blocks.ts";
import { heal } from "../src/text/heal.ts";
import { lex } from "../src/text/lexer.ts";
import { seen, shape } from "./drawn.ts";

const RUNS = { seed: Number(process.env.SEED ?? 13), numRuns: Number(process.env.RUNS ?? 500) };

const ORDINARY = [
  ...["30*20*10 cm", "a*b*c", "(a+b)*(c+d)*(e+f)", "2 * 3 * 4", "2**3**2", "x**2 + y**2"],
  ...["长*宽*高", '5"*3"*2"', "138****1234", "**** **** 4242", "f**k s**t", "j***n@mail.example"],
  ...["*.js,*.ts", "src/**/*.ts", "**/test/**", "logs/*/old/*/x", "/* note */", "*#06#", "*123*1#"],
  ...[
    "*/5 * * * *",
    "f(*args, **kwargs)",
    "snake_case_name",
    "__init__",
    "a.__len__()",
    "___, ___",
  ],
  ...[
    "^_^ ^_^",
    "<_< >_>",
    "-_-",
    "2~3일, 반품은 5~7일",
    "~$20 (~€18)",
    "~/a and ~/b",
    "9~~5, 6~~7",
  ],
  ...[
    "好的~~谢谢~~",
    "it`s, isn`t",
    "free[^2]",
    "[1][2]",
    "m[i][j]",
    "f[x](y)",
    "[here](/returns)",
  ],
  ...["[top](#top)", "[x](javascript:go())", "![logo](logo.png)", "[app](whatsapp://send?a=1)"],
  ...["a<b and c>d", "<name>", "List<String>", "<!-- note -->", "<b>hi</b>", "<ftp://a.example>"],
  ...["John <john@mail.example>", "AT&T", "&nosuch;", "#hashtag", "#1", "C#", "a|b", "1.5", "-5°C"],
  ...["C:\\Users\\_me\\*.txt", "\\\\server\\share\\", "\\d+\\.\\d+", "¯\\_(ツ)_/¯", '\\"hi\\"'],
  ...["$5 and $10", "$5-$10", "$5/$6", "US$5 or CA$7", "5$ or 6$", "$5 (US$)", "$HOME/$USER"],
  ...["$(a)-$(b)", "Cheap ($$), dear ($$$)", "Bar ($$), Cafe ($$)", "\\(optional\\)"],
  ...["https://a.example/a_b_c?d=*e", "www.a.example/~me/~you", "مرحبا C++", "注意：", "🙂"],
];

const AS_LINES = [
  "free[^2]\n\n[^2]: Terms.pdf",
  "[^a]: https://a.example",
  "[Note]: important",
  '[1]: https://a.example "Unused"',
  "a\n=\nb",
  "Use the <br> tag",
  "a\n--\nb",
  "42.",
  "-",
  "#",
  "# of seats: 4",
  ">5 kg\n>10 kg",
  "> $50: free",
  ">= 18",
  "~~~ Welcome ~~~\n\nText",
  "2. second\n5. fifth",
  "1000. a\n1001. b",
  "1) a\n2) b",
  "007. Bond\n008. Bill",
  "* * * * *",
  "* * * * * backup.sh",
  "Fields _id and user_ differ",
  "Use __FILE__ and __DEV__",
  "(*´ω`*) ok (´・ω・`)",
  "+ 30\n+ 40",
  "<div>\nopen",
  "run \\\n--force",
  "$$ cheap\n\n$$ dear $$",
];

const tidy = (text) => text.replace(/\s+/g, " ").trim();

test("ordinary text stays as written", () => {
  const changed = [...ORDINARY, ...AS_LINES].filter((text) => seen(lex(text)) !== tidy(text));
  assert.deepEqual(
    changed.map((text) => [text, shape(lex(text))]),
    [],
  );
});

test("only as many marks as open a heading close it", () => {
  assert.equal(seen(lex("## Issue #\n## Done ##")), "Issue # Done");
});

const DRAWN = {
  "with`npm` \\[[1](https://a.example/a_b)\\]": "withcode{npm} [a(https://a.example/a_b){1}]",
  "**注意：**请在七天内退货。": "strong{注意：}请在七天内退货。",
  "これは**「重要」**です、*「注」*も": "これはstrong{「重要」}です、em{「注」}も",
  "**배송비(3,000원)**는 **10%**입니다": "strong{배송비(3,000원)}는 strong{10%}입니다",
  "共**3**件和**“五”**个": "共strong{3}件和strong{“五”}个",
  "و**كلمة** **Note:**text **H**yper**T**ext":
    "وstrong{كلمة} strong{Note:}text strong{H}yperstrong{T}ext",
  "***a** b* **c *d*** ***e***": "em{strong{a} b} strong{c em{d}} em{strong{e}}",
  "**5* hotel** **Price*** **______ is**": "strong{5* hotel} strong{Price}* strong{______ is}",
  "_a_ __b__ ~~c~~ 原价~~100元~~80元": "em{a} strong{b} del{c} 原价del{100元}80元",
  "**/help** **.env** *a*/*b*": "strong{/help} strong{.env} em{a}/em{b}",
  "**$4** or **$5**": "strong{$4} or strong{$5}",
  "\\*a\\* a\\_b \\$5 \\[1\\] C:\\\\Users": "*a* a_b $5 [1] C:\\Users",
  "1\\. a\\\nb<br>c": "1. abr{}bbr{}c",
  "`` a`b `` `*c*` `$d$`": "code{a`b} code{*c*} code{$d$}",
  "[here](sms:+15551234567)": "a(sms:+15551234567){here}",
  "[](https://a.example/)": "a(https://a.example/){https://a.example/}",
  "[https://a.example/](https://b.example/)": "a(https://b.example/){https://a.example/}",
  '[**a** [1]](https://a.example/b_(c) "d")': "a(https://a.example/b_(c)){strong{a} [1]}",
  "[![a](https://a.example/p)](https://a.example/)":
    "a(https://a.example/){img(https://a.example/p){}}",
  "见https://a.example/x，或www.b.example了解":
    "见a(https://a.example/x){https://a.example/x}，或a(http://www.b.example/){www.b.example}了解",
  "(**https://a.example/wiki/東京**).":
    "(strong{a(https://a.example/wiki/%E6%9D%B1%E4%BA%AC){https://a.example/wiki/東京}}).",
  "**a_b@mail.example**.": "strong{a(mailto:a_b@mail.example){a_b@mail.example}}.",
  "5[1] [b][]\n\n[1]: https://a.example/\n[B]: https://b.example/":
    "5a(https://a.example/){[1]} a(https://b.example/){b}",
  "\\( r = 5\\% \\), \\(x\\), $a_1*b_1*c$": "math{r = 5\\%}, math{x}, math{a_1*b_1*c}",
  "$5 for $x$ and $2x+3=7$, $10": "$5 for math{x} and math{2x+3=7}, $10",
  "设$x^2$为 $$E=mc^2$$.": "设math{x^2}为 math{E=mc^2}.",
};

const DRAWN_BLOCKS = {
  "|a|b|\n|-|-|\n| $|x|$ | \\(a|b\\) |\n|$5|$6|c <br> d|":
    "table{tr{th{a}th{b}}tr{td{math{|x|}}td{math{a|b}}}tr{td{$5}td{$6}td{c br{} d}}}",
  "- نعم\n- لا\n- OK!": "ul{li{نعم}li{لا}li{bdi{OK!}}}",
  "So:\n$$\na\n=\n- b\n$$\nDone": "p{So:}math{a\n=\n- b}p{Done}",
  "- So:\n  \\[\n  a \\\\[2pt]\n  + b\n  \\]": "ul{li{So:math{a \\\\[2pt]\n+ b}}}",
  "```\n$$a$$\n```": "code{$$a$$}",
  "```Dear Ann\nhi\n```": "Dear Anncode{hi}",
  "Title\n===\nThanks.\n\nBye.\n---": "h3{Title}p{Thanks.}p{Bye.}hr{}",
  "1. a\n1. b": "ol{li{a}li{b}}",
  "0. a\n1. b": "ol{li(0){a}li(1){b}}",
  "> 1. a": "blockquote{ol{li{a}}}",
  "|a|b|\n|-|-|\n|1|2|3|\n|`x|y`|\\||":
    "table{tr{th{a}th{b}}tr{td{1}td{2}td{3}}tr{td{code{x|y}}td{|}}}",
};

test("markup is drawn", () => {
  const drawn = (texts) => Object.keys(texts).map((text) => shape(lex(text)));
  assert.deepEqual(
    drawn(DRAWN),
    Object.values(DRAWN).map((inside) => `p{${inside}}`),
  );
  assert.deepEqual(drawn(DRAWN_BLOCKS), Object.values(DRAWN_BLOCKS));
});

const word = fc.oneof(
  fc.stringMatching(/^[a-z]{3,6}$/),
  fc.nat(9999).map(String),
  fc.constantFrom("退货", "배송", "مرحبا", "שלום", "été", "цена"),
);
const joined = fc
  .tuple(fc.nat(999), fc.constantFrom(..."*_~<>&#|$^=+-/.:@", "**", "~~"), fc.nat(999), fc.nat(9))
  .map(([a, sign, b, c]) => `${a}${sign}${b}${sign}${c}`);
const ordinary = fc.oneof(word, joined, fc.constantFrom(...ORDINARY));

/** Pairs of what is written and what must be seen. */
const span = fc.oneof(
  { weight: 3, arbitrary: ordinary.map((text) => [text, text]) },
  fc
    .tuple(fc.constantFrom("*", "**", "***", "_", "~~", "`"), word)
    .map(([mark, text]) => [mark + text + mark, text]),
  word.map((text) => [`[${text}](https://a.example/)`, text]),
  word.map((text) => [`请**「${text}」**吧`, `请「${text}」吧`]),
);
const join = (pairs, between) =>
  [0, 1].map((side) => pairs.map((pair) => pair[side]).join(between));
const block = fc
  .tuple(fc.constantFrom("", "- ", "## ", "> ", "17. "), fc.array(span, { maxLength: 6 }))
  .map(([mark, spans]) => {
    const [written, shown] = join([["Say", "Say"], ...spans], " ");
    return [mark + written, (mark === "17. " ? mark : "") + shown];
  });
const reply = fc.array(block, { minLength: 1, maxLength: 5 }).map((blocks) => join(blocks, "\n\n"));

test("any mix of ordinary text and markup shows the text and only the text", () => {
  return fc.assert(
    fc.property(reply, ([written, shown]) => assert.equal(seen(lex(written)), tidy(shown))),
    RUNS,
  );
});

test("streamed in any pieces, it ends as it does when sent whole", () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });
  return fc.assert(
    fc.property(reply, sizes, ([written], steps) => {
      const text = `${written}\n\nThe end.`;
      const blocks = new MarkdownBlocks();
      for (let at = 0, step = 0; at < text.length; at += steps[step++ % steps.length]) {
        blocks.read(text.slice(0, at));
      }
      assert.equal(shape(blocks.read(text)), shape(lex(text)));
    }),
    RUNS,
  );
});

test("whatever the markers, every letter is shown, in order", () => {
  const marks = [
    ..."*_~`$\\[]()<>|#=-+!:^ \n",
    "**",
    "\n\n",
    "$$",
    "\\(",
    "\\)",
    "]: ",
    "](",
    "```",
  ];
  const lines = ["\n- ", "\n> ", "\n  ", "\n1. ", "\n|-|-|\n", "\n===\n", "\n# "];
  const piece = fc.oneof(fc.constantFrom(...marks, ...lines), fc.constantFrom(..."abcdeé注ب"));
  const letters = (text) => text.replace(/\P{L}/gu, "");
  return fc.assert(
    fc.property(fc.array(piece, { maxLength: 60, size: "max" }), (pieces) => {
      const text = pieces.join("");
      assert.equal(letters(seen(lex(text))), letters(text));
    }),
    { ...RUNS, numRuns: RUNS.numRuns * 10 },
  );
});

test("a long reply keeps its code, its table rows, its numbers and its references", () => {
  const lines = (line) => Array.from({ length: 450 }, (_, index) => line(index + 1)).join("\n");
  const code = lines((number) => `# *${number}*\n`);
  const text = [
    "[a][b]",
    `\`\`\`\n${code}end\n\`\`\``,
    `|n|\n|-|\n${lines((number) => `|${number}|`)}`,
    lines((number) => `${number}. item\n     more`),
    "[b]: https://a.example/",
  ].join("\n\n");
  const drawn = shape(lex(text));
  assert.ok(drawn.startsWith(`p{a(https://a.example/){a}}code{${code}end}`));
  assert.equal(drawn.match(/td{\d+}/g).length, 450);
  assert.equal(drawn.match(/li\(\d+\){itembr{}\s*more}/g).length, 450);
  assert.ok(lex(text).every(({ type, raw }) => type === "code" || raw.split("\n").length < 210));
});

test("no prefix shows the markers of bold Chinese, a citation or a formula", () => {
  const text =
    "**注意（一）：**请看[说明](https://a.example/a_(b))，共**3**件。\n\nAt \\( r = 5 \\), so:\n$$\na\n=\n- b\n$$\n\\[ x^2 \\]\nend";
  const blocks = new MarkdownBlocks();
  for (let length = 1; length <= text.length; length++) {
    const drawn = shape(blocks.read(text.slice(0, length)));
    assert.doesNotMatch(drawn, /[*\\[\]]|\$\$|ul{|h3{|{https/, text.slice(0, length));
  }
});

test("one endless line is cut into paragraphs between its words", () => {
  const text = "many words ".repeat(9000).trim();
  assert.ok(lex(text).every(({ raw }) => raw.length < 20_000));
  assert.equal(seen(lex(text)), text);
});

test("a row of openers is not taken back one by one, which would take seconds", () => {
  for (const opener of ["![", "\\("]) assert.ok(heal(opener.repeat(1400)).length > 2000);
});
