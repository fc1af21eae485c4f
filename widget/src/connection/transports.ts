/** Two ways to carry the same frames: a WebSocket, and streamed HTTP where that is blocked. */

import { toJson } from "../json.ts";
import type { ClientFrame, Hello, ServerFrame } from "../protocol.ts";
import { post } from "../server.ts";

export interface Transport {
  send(frame: ClientFrame): void;
  close(): void;
}

export type Opener = (
  base: string,
  hello: Hello,
  onFrame: (frame: ServerFrame) => void,
  onClose: () => void,
) => Transport;

export const openSocket: Opener = (base, hello, onFrame, onClose) => {
  let socket: WebSocket | undefined;
  const send = (frame: ClientFrame): void => {
    if (socket?.readyState === 1) socket.send(toJson(frame));
  };
  try {
    socket = new WebSocket(`${base.replace("http", "ws")}ws/v1/chat`);
    socket.onopen = () => send(hello);
    socket.onmessage = ({ data }) => onFrame(JSON.parse(data));
    socket.onclose = socket.onerror = onClose;
  } catch {
    setTimeout(onClose);
  }
  return { send, close: () => socket?.close() };
};

export const openStream: Opener = (base, hello, onFrame, onClose) => {
  const aborter = new AbortController();
  let sending: Promise<unknown> = Promise.resolve();
  let { key, ticket, language, conversation } = hello;

  async function read(): Promise<void> {
    const response = await post(`${base}talk/v1/stream`, hello, aborter.signal);
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let part = await reader?.read(); part?.value; part = await reader?.read()) {
      const lines = (rest + part.value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) {
        if (!line.startsWith("data:")) continue;
        const frame: ServerFrame = JSON.parse(line.slice(5));
        if (frame.type === "snapshot") conversation = frame.conversation;
        onFrame(frame);
      }
    }
  }

  async function submit(frame: ClientFrame): Promise<void> {
    const body = { key, ticket, language, conversation, frame };
    const answer = await (await post(`${base}talk/v1/frames`, body, aborter.signal)).json();
    if (answer) onFrame(answer);
    if (answer && !answer.id) onClose();
  }

  read().then(onClose, onClose);
  return {
    send(frame) {
      // Only a new stream can show that this one is alive, and the cursor makes that cheap.
      if (frame.type === "ping") return onClose();
      // One at a time, or messages could overtake each other.
      sending = sending.then(() => submit(frame)).catch(onClose);
    },
    close: () => aborter.abort(),
  };
};
