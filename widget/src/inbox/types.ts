/** What chatweb/inbox sends. */

import type { Appearance, Attachment, Message, Page } from "../protocol.ts";

export type ViewName = "waiting" | "mine" | "human" | "bot" | "closed";

export interface Setup {
  user: string;
  name: string;
  inbox: string;
  base: string;
  savedReplies: string;
  limits: Record<"characters" | "files" | "fileBytes" | "page" | "rows" | "count", number>;
}

export interface Row {
  id: string;
  client: string;
  visitor: string;
  title: string;
  status: "bot" | "waiting" | "human" | "closed";
  agent: string;
  mine: boolean;
  waitingSince: string | null;
  activeAt: string;
  rating: boolean | null;
}

/** A chat whose visitor waits for anyone, or for this agent. */
export interface Owed {
  id: string;
  mine: boolean;
  length: number;
  client: string;
}

export interface Queue {
  user: string;
  csrf: string;
  now: string;
  rows: Row[];
  more: boolean;
  whyEmpty: string;
  counts: Partial<Record<ViewName, number>>;
  manyClients: boolean;
  owed: Owed[];
}

export interface Case extends Row {
  revision: number;
  live: boolean;
  readBelow: number;
  liveChat: boolean;
  reviewed: boolean;
  mailed: boolean;
  tag: string;
  language: string;
  timezone: string;
  page: Page | null;
  profile: Record<string, unknown>;
  answers: { label: string; value: string }[];
  address: string;
  comment: string;
}

export interface Line {
  id: number;
  position: number;
  note: boolean;
  message: Message;
  comment: string;
}

export interface Reading {
  case: Case;
  start: number;
  earlier: number | null;
  order: number[];
  lines: Line[];
  /** The message ids that unsent messages will have. */
  names: Record<string, string>;
}

export interface SavedReply {
  short: string;
  text: string;
}

export interface Aids extends Pick<Appearance, "palette" | "imageHosts"> {
  replies: SavedReply[];
  colleagues: { id: string; name: string }[];
}

export interface Draft {
  text: string;
  files: Attachment[];
}
