// Generated from protocol.schema.json by build.ts.

export type Protocol = ClientFrame | ServerFrame | Block | Appearance | ConversationList;
export type ClientFrame =
  | Hello
  | Ping
  | FetchEarlier
  | Send
  | Action
  | Retry
  | Again
  | Stop
  | Clear
  | Restart
  | VisitorTyping
  | Feedback
  | Rate
  | LeaveAgent
  | EndChat
  | AskForPerson
  | LeaveAddress
  | Read
  | Claim
  | Result
  | Submit;
export type ServerFrame =
  | TurnStart
  | TurnEnd
  | MessageAdd
  | MessageStart
  | MessageBlock
  | MessageDelta
  | MessageReasoning
  | MessageRewrite
  | MessageEnd
  | MessageThumb
  | StateChange
  | Snapshot
  | Earlier
  | Heartbeat
  | Ack
  | Error;
export type Block =
  | Text
  | Reasoning
  | Image
  | Video
  | Audio
  | File
  | Buttons
  | Confirmation
  | Card
  | Carousel
  | List
  | Location
  | Attachment
  | ToolCall
  | Sources
  | Notice
  | Form
  | PageEvent;

/**
 * `language` and `timezone` are the browser's: hints for the vendor, never identity.
 */
export interface Hello {
  type: "hello";
  key: string;
  cursor?: unknown;
  language?: string;
  timezone?: string;
  ticket?: string;
  paged?: boolean;
  conversation?: string | null;
  page?: Page | null;
}
/**
 * Where the visitor is, by their browser's word.
 */
export interface Page {
  url?: string;
  title?: string;
}
export interface Ping {
  type: "ping";
}
/**
 * Asks for the page before the message whose id is `before`.
 */
export interface FetchEarlier {
  type: "earlier";
  id: string;
  before: string;
}
/**
 * `attachments` are ids from the upload route.
 */
export interface Send {
  type: "send";
  id: string;
  text: string;
  attachments?: string[];
  think?: boolean;
  research?: boolean;
  page?: Page | null;
}
/**
 * Presses the button whose id is `button`.
 */
export interface Action {
  type: "action";
  id: string;
  button: string;
}
/**
 * Runs a failed turn again: the one named, or else the newest.
 */
export interface Retry {
  type: "retry";
  id: string;
  turn?: string;
}
/**
 * Asks the visitor's last message again. The turn has that message's id.
 */
export interface Again {
  type: "again";
  id: string;
}
/**
 * With `turn`, stops only that turn, so that a late frame cannot stop the next one.
 */
export interface Stop {
  type: "stop";
  id?: string | null;
  turn?: string;
}
export interface Clear {
  type: "clear";
  id?: string | null;
}
/**
 * Like `clear`, but the vendor keeps its record of the conversation, and so its rating.
 */
export interface Restart {
  type: "restart";
  id: string;
}
export interface VisitorTyping {
  type: "typing";
  id?: string | null;
}
/**
 * `comment` may follow in a second frame with the same thumb. Another thumb removes it.
 */
export interface Feedback {
  type: "feedback";
  id: string;
  messageId: string;
  thumb: "down" | "none" | "up";
  comment?: string;
}
export interface Rate {
  type: "rate";
  id: string;
  positive: boolean;
  comment?: string;
}
export interface LeaveAgent {
  type: "leave";
  id: string;
}
export interface EndChat {
  type: "end";
  id: string;
}
/**
 * Asks for the owner's staff, and agrees that they read the conversation.
 */
export interface AskForPerson {
  type: "handoff";
  id: string;
  page?: Page | null;
}
/**
 * Where to mail the replies of staff that go unread. An empty one takes it back.
 */
export interface LeaveAddress {
  type: "address";
  id: string;
  address: string;
}
/**
 * The visitor has seen this message and those before it, so they need not be mailed.
 */
export interface Read {
  type: "read";
  id: string;
  messageId: string;
}
/**
 * Only the first for a call is acknowledged, and only that tab may run it.
 */
export interface Claim {
  type: "tool.claim";
  id: string;
  call: string;
}
/**
 * `claim` is the id of the frame that claimed it. With `error`, the function has failed.
 */
export interface Result {
  type: "tool.result";
  id: string;
  claim: string;
  value?: unknown;
  error?: string;
}
/**
 * Answers the form with this id, or without one the owner's form before the chat.
 */
export interface Submit {
  type: "submit";
  id: string;
  values: {
    [k: string]: string;
  };
  form?: string;
}
export interface TurnStart {
  type: "turn.start";
  turn: string;
  cursor: string;
}
export interface TurnEnd {
  type: "turn.end";
  turn: string;
  status: "error" | "interrupted" | "ok" | "stopped";
  failure?: Failure | null;
  cursor: string;
}
/**
 * Why the last turn failed, in words for a visitor.
 */
export interface Failure {
  code:
    | "bad_reply"
    | "busy"
    | "interrupted"
    | "overlong"
    | "refused"
    | "refused_audio"
    | "refused_document"
    | "refused_image"
    | "timeout"
    | "too_long"
    | "unavailable";
  message: string;
  retry?: boolean;
}
/**
 * A visitor's message, whole.
 */
export interface MessageAdd {
  type: "message.add";
  message: Message;
  cursor: string;
}
export interface Message {
  id: string;
  role: "agent" | "bot" | "system" | "user";
  blocks: (
    | Text
    | Reasoning
    | Image
    | Video
    | Audio
    | File
    | Buttons
    | Confirmation
    | Card
    | Carousel
    | List
    | Location
    | Attachment
    | ToolCall
    | Sources
    | Notice
    | Form
    | PageEvent
  )[];
  time: string;
  status?: ("error" | "interrupted" | "ok" | "stopped") | "streaming";
  turn?: string;
  author?: Author | null;
  thumb?: ("down" | "none" | "up") | null;
  posted?: boolean;
  supersedes?: boolean;
  staff?: boolean;
}
export interface Text {
  type: "text";
  text: string;
  format: "html" | "markdown" | "plain";
  caption?: boolean;
  generated?: boolean;
}
export interface Reasoning {
  type: "reasoning";
  text: string;
}
export interface Image {
  type: "image";
  url: string;
  alt?: string;
  action?: Button | null;
}
/**
 * Opens `url`, sends an `action` frame with `id`, or both.
 */
export interface Button {
  label: string;
  url?: string;
  id?: string;
  sameTab?: boolean;
}
/**
 * A video file, or with `embed` the page of a third-party `player`.
 */
export interface Video {
  type: "video";
  url: string;
  title?: string;
  poster?: string;
  embed?: string;
  player?: string;
}
export interface Audio {
  type: "audio";
  url: string;
  title?: string;
}
export interface File {
  type: "file";
  url: string;
  title?: string;
}
/**
 * `transient` buttons answer one question: any later message leaves them `spent`.
 */
export interface Buttons {
  type: "buttons";
  buttons: Button[];
  transient?: boolean;
  spent?: boolean;
  chosen?: string;
}
/**
 * Asks before a tool changes something. Either button works once.
 */
export interface Confirmation {
  type: "confirmation";
  tool: string;
  confirm: Button;
  cancel: Button;
  count?: number;
  spent?: boolean;
  chosen?: string;
  arguments?: Argument[];
  description?: string;
}
export interface Argument {
  name: string;
  value: string;
}
export interface Card {
  type: "card";
  title?: string;
  text?: string;
  image?: string;
  imageAlt?: string;
  action?: Button | null;
  buttons?: Button[];
}
export interface Carousel {
  type: "carousel";
  cards: Card[];
}
export interface List {
  type: "list";
  items: Card[];
  buttons?: Button[];
}
/**
 * A place, or with `origin` the route to it.
 */
export interface Location {
  type: "location";
  place: Point;
  title?: string;
  origin?: Point | null;
  path?: Point[];
}
export interface Point {
  latitude: number;
  longitude: number;
  label?: string;
}
/**
 * A visitor's own file, or with `download` one from staff, which they can save.
 */
export interface Attachment {
  type: "attachment";
  id: string;
  kind: "Audio" | "Document" | "Image";
  name: string;
  download?: boolean;
}
/**
 * `detail` reaches only the visitors of a client that has debugging on.
 */
export interface ToolCall {
  type: "tool_call";
  name: string;
  outcome: "called" | "failed" | "ok";
  detail?: string;
  search?: boolean;
}
export interface Sources {
  type: "sources";
  items: Source[];
}
export interface Source {
  title: string;
  url?: string;
}
/**
 * A remark by chatweb, worded by the widget. `name` fills the place of that name in it.
 */
export interface Notice {
  type: "notice";
  code: "filtered" | "length" | "personClosed" | "personJoined" | "personLeft";
  name?: string;
}
/**
 * It takes one `submit` frame with its `id`. Any later message leaves it `spent`.
 */
export interface Form {
  type: "form";
  /**
   * @minItems 1
   * @maxItems 20
   */
  fields:
    | [FormField]
    | [FormField, FormField]
    | [FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField, FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField, FormField, FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField, FormField, FormField, FormField, FormField, FormField]
    | [FormField, FormField, FormField, FormField, FormField, FormField, FormField, FormField, FormField, FormField]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ]
    | [
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField,
        FormField
      ];
  title?: string;
  id?: string;
  spent?: boolean;
  chosen?: string;
}
export interface FormField {
  name: string;
  label: string;
  kind?: "choice" | "date" | "email" | "number" | "phone" | "text";
  required?: boolean;
  /**
   * @maxItems 100
   */
  options?: string[];
}
/**
 * Not drawn: handed to the host page, and with `replay` again when history is restored.
 */
export interface PageEvent {
  type: "page_event";
  name: string;
  detail?: unknown;
  replay?: boolean;
}
export interface Author {
  name?: string;
  avatar?: string;
}
export interface MessageStart {
  type: "message.start";
  message: Message;
  cursor: string;
}
/**
 * Adds the block at `index`, or replaces the one that is there.
 */
export interface MessageBlock {
  type: "message.block";
  messageId: string;
  index: number;
  block:
    | Text
    | Reasoning
    | Image
    | Video
    | Audio
    | File
    | Buttons
    | Confirmation
    | Card
    | Carousel
    | List
    | Location
    | Attachment
    | ToolCall
    | Sources
    | Notice
    | Form
    | PageEvent;
  cursor: string;
}
/**
 * Appends to the text block at `index`.
 */
export interface MessageDelta {
  type: "message.delta";
  messageId: string;
  index: number;
  text: string;
  cursor: string;
}
/**
 * Appends to the reasoning block at `index`.
 */
export interface MessageReasoning {
  type: "message.reasoning";
  messageId: string;
  index: number;
  text: string;
  cursor: string;
}
/**
 * Keeps the first `keep` UTF-16 units of the text block at `index`, then appends.
 */
export interface MessageRewrite {
  type: "message.rewrite";
  messageId: string;
  index: number;
  keep: number;
  text: string;
  cursor: string;
}
export interface MessageEnd {
  type: "message.end";
  messageId: string;
  status: "error" | "interrupted" | "ok" | "stopped";
  cursor: string;
}
export interface MessageThumb {
  type: "message.thumb";
  messageId: string;
  thumb: "down" | "none" | "up";
  cursor: string;
}
export interface StateChange {
  type: "state";
  state: State;
  cursor: string;
}
export interface State {
  turn?: string;
  failure?: Failure | null;
  composer?: "consent" | "ended" | "open";
  handover?: "assigned" | "none" | "queued";
  typing?: boolean;
  controls?: ("download" | "end" | "leave" | "rating" | "typing")[];
  maxInputChars?: number;
  privacyUrl?: string;
  rated?: boolean;
  reviewed?: boolean;
  missed?: Missed[];
  desk?: Desk | null;
  offerPerson?: boolean;
  introduced?: boolean;
  pageCall?: PageCall | null;
}
/**
 * A visitor's message, named by its `turn`, that failed before the last turn began.
 */
export interface Missed {
  turn: string;
  failure: Failure;
}
/**
 * How things stand between the visitor and the owner's staff.
 */
export interface Desk {
  status: "bot" | "closed" | "human" | "waiting";
  agent?: string;
  away?: Away | null;
  addressFrom?: string | null;
  address?: string;
  rating?: "asked" | "given" | "none";
}
/**
 * When the office is closed: now, or else next. Without an `end`, for over a year.
 */
export interface Away {
  start: string;
  end?: string | null;
}
/**
 * The bot waits for a function of the page. A tab claims the call before it runs it.
 */
export interface PageCall {
  id: string;
  name: string;
  arguments?: unknown;
}
/**
 * Replaces all that the widget holds. With `more`, there are earlier pages to ask for.
 */
export interface Snapshot {
  type: "snapshot";
  cursor: string;
  messages: Message[];
  state: State;
  more?: boolean;
  conversation?: string;
}
/**
 * Goes before the messages held: a page asked for, or the rest of an unpaged snapshot.
 */
export interface Earlier {
  type: "earlier";
  messages: Message[];
  before?: string;
  id?: string;
  more?: boolean;
}
/**
 * Ends the answer to `hello`, answers `ping`, and keeps a quiet connection open.
 */
export interface Heartbeat {
  type: "heartbeat";
  cursor: string;
}
export interface Ack {
  type: "ack";
  id: string;
}
export interface Error {
  type: "error";
  code: string;
  message: string;
  id?: string | null;
  limit?: number;
  retryAfter?: number;
  field?: string;
}
export interface Appearance {
  clientId: string;
  title: string;
  palette: Palette;
  theme: "auto" | "dark" | "light";
  language: string;
  visitorLanguage: string;
  strings: {
    [k: string]: string;
  };
  maxInputChars: number;
  rightToLeft?: boolean;
  logoUrl?: string;
  suggestions?: Suggestion[];
  teasers?: Teaser[];
  imageHosts?: string[];
  customStyles?: string;
  debug?: boolean;
  inputModes?: ("Audio" | "Document" | "Image")[];
  switches?: ("research" | "think")[];
  conversations?: boolean;
  feedback?: boolean;
  pageContext?: boolean;
  voice?: boolean;
  form?: Form | null;
  handoff?: Staffing | null;
  retentionDays?: number;
  posted?: string | null;
}
/**
 * The owner's colour, with shades that are readable on it and on both themes.
 */
export interface Palette {
  accent: string;
  onAccent: string;
  onLight: string;
  onDark: string;
}
export interface Suggestion {
  label: string;
  prompt: string;
}
export interface Teaser {
  id: string;
  text: string;
  pages: string[];
  delay: number;
}
/**
 * The way to a person.
 */
export interface Staffing {
  live?: boolean;
  reviewed?: boolean;
  away?: Away | null;
}
/**
 * Newest first, without empty ones.
 */
export interface ConversationList {
  conversations: ListedConversation[];
}
export interface ListedConversation {
  id: string;
  title: string;
  time: string;
  newest: string | null;
  unprompted: boolean;
}
