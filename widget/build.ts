/** Builds the widget into `static/`. With --check, fails if what is there is out of date. */

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, extname } from "node:path";
import { brotliCompressSync, brotliDecompressSync, gunzipSync, gzipSync } from "node:zlib";
import { build, type Format, type Plugin } from "esbuild";
import { compile } from "json-schema-to-typescript";
import { Lexer } from "marked";
import { minify } from "terser";

const STATIC = "../static/chatweb";
const WIDGET = `${STATIC}/widget`;
const LAZY = readdirSync("src/lazy")
  .map((file) => file.replace(".ts", ""))
  .filter((name) => name !== "index")
  .sort();
const FOR_EVERY_VISITOR = ["src/loader/index.ts", "src/view/index.tsx", "src/lazy/prose.ts"];
// The oldest browsers with constructable style sheets, which a strict CSP calls for.
const TARGET = ["chrome111", "firefox115", "safari16.4"];

const files = new Map<string, string>();
const chunks: Record<string, string> = {};

const cssAsText: Plugin = {
  name: "css-as-text",
  setup(bundler) {
    bundler.onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const options = { bundle: true, minify: true, write: false, target: TARGET } as const;
      const { outputFiles } = await build({
        ...options,
        entryPoints: [path],
        external: ["*.woff2"],
      });
      return { contents: outputFiles[0]?.text.trim(), loader: "text" };
    });
  },
};

/** Edits a library as it is bundled, and fails if a new version no longer fits the edit. */
function patch(filter: RegExp, edits: [RegExp, string][]): Plugin {
  return {
    name: `patch ${filter.source}`,
    setup(bundler) {
      bundler.onLoad({ filter }, ({ path }) => {
        let contents = readFileSync(path, "utf8");
        for (const [pattern, replacement] of edits) {
          if (!pattern.test(contents)) throw new Error(`${path} no longer has ${pattern}.`);
          contents = contents.replace(pattern, replacement);
        }
        return { contents };
      });
    },
  };
}

/** The widget uses only marked's blocks, and the bundler cannot see that the rest is unused. */
const markedBlocksOnly = patch(/marked\.esm\.js$/, [
  // The default instance, which holds the HTML renderer.
  [
    /(.*)var [\w$]+=new [\w$]+;function .*?([\w$]+ as Lexer\b).*?([\w$]+ as Tokenizer\b).*/s,
    "$1export{$2,$3}",
  ],
  // The methods that read spans, in the tokenizer and in the lexer.
  [/}escape\(\w\){.*?}};var (?=[\w$]+=class)/s, "}};var "],
  [/}linkInText\(\w\){.*?}infiniteLoopError\(/s, "}infiniteLoopError("],
  // Their patterns, but for the one that definitions and fences use.
  [
    /(pedantic:[\w$]+},[\w$]+=){normal:[\w$]+,gfm:[\w$]+,breaks:[\w$]+,pedantic:[\w$]+}/,
    "$1{gfm:{anyPunctuation:/\\\\([\\p{P}\\p{S}])/gu}}",
  ],
  [/,[\w$]+=\/\^\\\\\(\[!"#.*?(,[\w$]+={normal:)/s, "$1"],
  // The dialect and the extensions that we never ask for. The minifier drops their branches.
  [/this\.options\.pedantic/g, "false"],
  [/this\.options\.extensions\?\.(?=block|startBlock)/g, "undefined?."],
  [/,[\w$]+={\.\.\.[\w$]+,html:.*?(,[\w$]+={normal:[\w$]+,gfm:[\w$]+),pedantic:[\w$]+/s, "$1"],
  // Blocks of HTML and their pattern: text/lexer.ts reads tags as text.
  [/}html\(\w\){.*?}def\(/s, "}def("],
  [/,[\w$]+=\/<!--.*?replace\("attribute",.*?getRegex\(\)(.*?),html:[\w$]+/s, "$1"],
  // The patterns that only spans and the renderer use.
  [/startATag:.*?,(startAngleBracket:.*?,)endAngleBracket:.*?,(?=caret:)/s, "$1"],
  [/\b(outputLinkReplace|(start|end)ingSpaceChar|newLineCharGlobal|percentDecode):\/.*?\/g?,/g, ""],
]);

async function bundle(entry: string, format: Format): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [entry],
    format,
    target: TARGET,
    bundle: true,
    minify: true,
    write: false,
    legalComments: "none",
    plugins: [cssAsText, markedBlocksOnly],
    // The loader has no room for these, and does without.
    inject: format === "esm" ? ["src/builtins.ts"] : [],
    define: { CHUNKS: JSON.stringify(chunks) },
  });
  const code = outputFiles[0]?.text ?? "";
  return FOR_EVERY_VISITOR.includes(entry) ? squeeze(code, format) : code;
}

/** Terser takes off another 3%, and is too slow to be worth it for every file. */
async function squeeze(code: string, format: Format): Promise<string> {
  // No other chunk sees marked's table of patterns, so their long names can go.
  const patterns = Object.keys(new Lexer().options.tokenizer?.rules.other as object);
  const properties = { regex: new RegExp(`^(${patterns.join("|")})$`) };
  const result = await minify(code, {
    module: format === "esm",
    ecma: 2020,
    compress: { passes: 2 },
    mangle: { properties: code.includes("codeRemoveIndent") && properties },
  });
  return result.code as string;
}

/** Chunks are bundled apart, not split: a shared chunk would cost the visitor a round trip. */
async function addChunk(name: string, entry: string, banner = ""): Promise<void> {
  const code = banner + (await bundle(entry, "esm"));
  chunks[name] = `${name}-${createHash("sha256").update(code).digest("hex").slice(0, 10)}.js`;
  files.set(`${WIDGET}/${chunks[name]}`, code);
}

const schema = JSON.parse(readFileSync(`${STATIC}/protocol.schema.json`, "utf8"));
const types = await compile(schema, "Protocol", {
  additionalProperties: false,
  bannerComment: "// Generated from protocol.schema.json by build.ts.",
});
files.set("src/protocol.ts", types);
files.set(`${STATIC}/chatweb.d.ts`, readFileSync("src/api.ts", "utf8"));

for (const name of LAZY) await addChunk(name, `src/lazy/${name}.ts`);
// Has Chromium compile the chat as it downloads, and not function by function as it first draws.
await addChunk("chat", "src/view/index.tsx", "//# allFunctionsCalledOnLoad\n");
files.set(`${STATIC}/inbox.js`, await bundle("src/inbox/index.tsx", "iife"));
// The loader needs no other names.
for (const name of LAZY) if (name !== "teaser") delete chunks[name];
files.set(`${WIDGET}/widget.js`, await bundle("src/loader/index.ts", "iife"));
files.set(`${STATIC}/admin.js`, await bundle("src/admin/index.ts", "iife"));
files.set(`${STATIC}/preview.js`, await bundle("src/admin/preview.ts", "iife"));

const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const notices = Object.entries(dependencies).map(([name, version]) => {
  const folder = `node_modules/${name}`;
  const licence = readdirSync(folder)
    .sort()
    .find((file) => /^licen[cs]e/i.test(file));
  return `## ${name} ${version}\n\n\`\`\`\`\n${readFileSync(`${folder}/${licence}`, "utf8").trim()}\n\`\`\`\`\n`;
});
const intro = "# Notices\n\nThe built widget in `static/` contains these libraries.\n";
files.set("../NOTICES.md", [intro, ...notices].join("\n"));

const ENCODINGS = {
  br: { pack: (text: string) => brotliCompressSync(text), unpack: brotliDecompressSync },
  gz: { pack: (text: string) => gzipSync(text, { level: 9 }), unpack: gunzipSync },
};
for (const [path, text] of [...files]) {
  if (dirname(path) !== WIDGET) continue;
  for (const suffix in ENCODINGS) files.set(`${path}.${suffix}`, text);
}

function encodingOf(path: string): typeof ENCODINGS.br | undefined {
  return ENCODINGS[extname(path).slice(1) as keyof typeof ENCODINGS];
}

/** By what it unpacks to, since zlib's bytes vary with its version and the processor. */
function holds(path: string, text: string): boolean {
  try {
    const stored = readFileSync(path);
    return (encodingOf(path)?.unpack(stored) ?? stored).toString() === text;
  } catch {
    return false;
  }
}

const present = existsSync(WIDGET) ? readdirSync(WIDGET).map((name) => `${WIDGET}/${name}`) : [];
const leftOver = present.filter((path) => !files.has(path));
const changed = [...files].filter(([path, text]) => !holds(path, text));

if (!process.argv.includes("--check")) {
  for (const path of leftOver) rmSync(path);
  for (const [path, text] of changed) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, encodingOf(path)?.pack(text) ?? text);
  }
} else if (leftOver.length || changed.length) {
  console.error("Out of date; run scripts/build:", ...leftOver, ...changed.map(([path]) => path));
  process.exit(1);
}
