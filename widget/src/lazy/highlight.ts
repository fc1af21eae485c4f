/** Syntax colours for code blocks. */

import * as languages from "@speed-highlight/core/languages";
import { type ShjLanguageData, tokenizeWith } from "@speed-highlight/core/tokenize";
import { type Child, el, sheet } from "../dom.ts";
import css from "../styles/highlight.css";

// Longer code stays plain: colouring it would freeze the page.
const MAX_CHARACTERS = 12_000;
const GRAMMARS: Record<string, ShjLanguageData> = { ...languages };
const ALIASES: Record<string, string> = {
  "c#": "java",
  "c++": "c",
  console: "bash",
  cpp: "c",
  csharp: "java",
  dockerfile: "docker",
  golang: "go",
  javascript: "js",
  jsx: "js",
  kotlin: "java",
  makefile: "make",
  markdown: "md",
  perl: "pl",
  python: "py",
  rust: "rs",
  sh: "bash",
  shell: "bash",
  tsx: "ts",
  typescript: "ts",
  yml: "yaml",
};

export const styles = sheet(css);

export function highlight(code: string, language: string): Child[] {
  const name = language.toLowerCase();
  const known = Object.hasOwn(ALIASES, name) ? (ALIASES[name] as string) : name;
  if (!Object.hasOwn(GRAMMARS, known) || code.length > MAX_CHARACTERS) return [code];
  const parts: Child[] = [];
  const onToken = (text: string, kind?: string): void => {
    if (text) parts.push(kind ? el("span", { class: `t-${kind}` }, text) : text);
  };
  tokenizeWith(code, known, onToken, { languages: GRAMMARS });
  return parts;
}
