/** Attachments: picking, pasting, dropping, recording, uploading and showing them. */

import { sheet } from "../dom.ts";
import css from "../styles/files.css";

export { drawAttachment } from "../files/attachment.ts";
export { Tray } from "../files/tray.ts";
export const styles = sheet(css);
