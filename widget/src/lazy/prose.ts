/** Drawing text and Markdown. Every chat needs it, but the composer need not wait for it. */

import { sheet } from "../dom.ts";
import css from "../styles/prose.css";

export { Prose } from "../text/prose.ts";

export const styles = sheet(css);
