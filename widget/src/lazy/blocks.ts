/** Blocks that text conversations do without: cards, media, maps, tool calls and confirmations. */

import { type Child, sheet } from "../dom.ts";
import type { Block } from "../protocol.ts";
import { card, carousel, list } from "../rich/cards.ts";
import { confirmation } from "../rich/confirmation.ts";
import type { Tools } from "../rich/controls.ts";
import { location } from "../rich/location.ts";
import { audio, file, picture, video } from "../rich/media.ts";
import { toolCall } from "../rich/tool.ts";
import css from "../styles/rich.css";

export const styles = sheet(css);

export function drawBlock(block: Block, tools: Tools): Child {
  switch (block.type) {
    case "card":
      return card(block, tools);
    case "carousel":
      return carousel(block, tools);
    case "list":
      return list(block, tools);
    case "image":
      return picture(block, tools);
    case "video":
      return video(block, tools);
    case "audio":
      return audio(block);
    case "file":
      return file(block);
    case "location":
      return location(block, tools);
    case "tool_call":
      return toolCall(block, tools);
    case "confirmation":
      return confirmation(block, tools);
    default:
      return null;
  }
}
