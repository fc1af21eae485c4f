import type { Chat } from "../chat/chat.ts";
import type { Attachment } from "../protocol.ts";

const MAX_BYTES = 20 * 1024 * 1024;

/** By XMLHttpRequest, because fetch reports no progress. Rejects with a refusal. */
export async function upload(
  chat: Chat,
  content: Blob,
  name: string,
  progress: HTMLProgressElement,
  signal: AbortSignal,
): Promise<Attachment> {
  if (content.size > MAX_BYTES)
    throw { code: "file_too_large", message: "The file is over 20 MB." };
  const headers = {
    Authorization: `Bearer ${await chat.session.key()}`,
    "Content-Type": "application/octet-stream",
    "X-File-Name": encodeURIComponent(name),
    "X-Language": chat.host.appearance?.language ?? "",
    "X-Ticket": chat.ticket,
  };
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `${chat.host.base}talk/v1/uploads`);
    for (const [header, value] of Object.entries(headers)) request.setRequestHeader(header, value);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => {
      progress.value = loaded / (total || 1);
    };
    // The server may take a while to read the file, with nothing to report.
    request.upload.onload = () => progress.removeAttribute("value");
    request.onloadend = () => {
      if (request.status === 200) resolve(request.response);
      else reject(request.response ?? { code: "problem", message: "The upload failed." });
    };
    signal.onabort = () => request.abort();
    request.send(content);
  });
}
