/** Builds the widget into `static/`. With --check, fails if what is there is out of date. */

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { build, type Format, type Plugin } from "esbuild";
import { compile } from "json-schema-to-typescript";

const STATIC = "../static/chatweb";
const WIDGET = `${STATIC}/widget`;
const LAZY = readdirSync("src/lazy")
  .map((file) => file.replace(".ts", ""))
  .filter((name) => name !== "index")
  .sort();
// The oldest browsers with constructable style sheets, which a strict CSP calls for.
const TARGET = ["chrome111", "firefox115", "safari16.4"];

const files = new Map<string, string>();
const chunks: Record<string, string> = {};

const cssAsText: Plugin = {
  name: "css-as-text",
  setup(bundler) {
    bundler.onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const options = { bundle: true, minify: true, write: false, target: TARGET } as const;
      const { outputFiles } = await build({ ...options, entryPoints: [path] });
      return { contents: outputFiles[0]?.text.trim(), loader: "text" };
    });
  },
};

/** marked builds a default instance on load, which keeps its HTML renderer (3 KB) in the bundle. */
const lexerOnly: Plugin = {
  name: "marked-lexer-only",
  setup(bundler) {
    bundler.onLoad({ filter: /marked\.esm\.js$/ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      const instance = [...source.matchAll(/var [\w$]+=new [\w$]+;function /g)].at(-1);
      const lexer = /[\w$]+ as Lexer\b/.exec(source);
      if (!instance || !lexer) throw new Error("marked's layout has changed; see lexerOnly.");
      return { contents: `${source.slice(0, instance.index)}export{${lexer[0]}}` };
    });
  },
};

async function bundle(entry: string, format: Format): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [entry],
    format,
    target: TARGET,
    bundle: true,
    minify: true,
    write: false,
    legalComments: "none",
    plugins: [cssAsText, lexerOnly],
    // The loader has no room for these, and does without.
    inject: format === "esm" ? ["src/builtins.ts"] : [],
    define: { CHUNKS: JSON.stringify(chunks) },
  });
  return outputFiles[0]?.text ?? "";
}

/** Chunks are bundled apart, not split: a shared chunk would cost the visitor a round trip. */
async function addChunk(name: string, entry: string): Promise<void> {
  const code = await bundle(entry, "esm");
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
await addChunk("chat", "src/view/index.tsx");
for (const name of LAZY) delete chunks[name];
files.set(`${WIDGET}/widget.js`, await bundle("src/loader/index.ts", "iife"));
files.set(`${STATIC}/admin.js`, await bundle("src/admin/index.ts", "iife"));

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

const present = existsSync(WIDGET) ? readdirSync(WIDGET).map((name) => `${WIDGET}/${name}`) : [];
const leftOver = present.filter((path) => !files.has(path));
const changed = [...files].filter(
  ([path, text]) => !existsSync(path) || readFileSync(path, "utf8") !== text,
);

if (!process.argv.includes("--check")) {
  for (const path of leftOver) rmSync(path);
  for (const [path, text] of changed) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
} else if (leftOver.length || changed.length) {
  console.error("Out of date; run scripts/build:", ...leftOver, ...changed.map(([path]) => path));
  process.exit(1);
}
