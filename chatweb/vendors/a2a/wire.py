"""Calls an agent in the spelling of its version."""

import uuid
from collections.abc import AsyncGenerator
from typing import Literal

from chatweb.vendors import agents
from chatweb.vendors.base import AttachedFile
from chatweb.vendors.complaints import Complaint
from chatweb.vendors.errors import VendorError, reported_error
from chatweb.vendors.framing import Done
from chatweb.vendors.http import Http
from chatweb.vendors.loose import Json, mapping

from .card import Card

Method = Literal["SendMessage", "SendStreamingMessage", "GetTask", "CancelTask"]

OLD_METHODS: dict[Method, str] = {
    "SendMessage": "message/send",
    "SendStreamingMessage": "message/stream",
    "GetTask": "tasks/get",
    "CancelTask": "tasks/cancel",
}
NO_SUCH_TASK, UNSUPPORTED, BAD_PARAMETERS = -32001, -32004, -32602
WRONG_VERSION = (-32009, -32601)


class RpcError(VendorError):
    def __init__(self, error: object) -> None:
        code = mapping(error).get("code")
        self.number = code if isinstance(code, int) and -32768 <= code < 0 else 0
        ours = "The agent reported an error"
        if self.number in WRONG_VERSION:
            ours = "The agent does not speak the version of A2A that its card names"
        ours += f" (JSON-RPC {self.number})" if self.number else ""
        reported = reported_error(ours, Complaint(error).said)
        super().__init__(reported.code, reported.detail, finding=reported.finding)


class Wire:
    """`key` is None where there is one that may not go to the card's address."""

    def __init__(self, http: Http, card: Card, key: dict[str, str] | None) -> None:
        self.card = card
        self._http = http
        self._key = key

    async def call(self, method: Method, params: Json) -> AsyncGenerator[Json, None]:
        """The results, whether they come as events or as one object."""
        card = self.card
        streamed = method == "SendStreamingMessage"
        headers = {"Accept": "text/event-stream" if streamed else "application/json"}
        headers |= ({} if card.old else {"A2A-Version": "1.0"}) | (self._key or {})
        body = {
            "jsonrpc": "2.0",
            "id": str(uuid.uuid4()),
            "method": OLD_METHODS[method] if card.old else method,
            "params": params | ({"tenant": card.tenant} if card.tenant else {}),
        }
        try:
            response = await self._http.post(card.url, body, headers=headers)
        except VendorError as error:
            if self._key is None and error.status in (401, 403):
                error.detail = (
                    "The card names another origin, which gets no key and wants one "
                    f"(HTTP {error.status}). If you trust it, enter it as the endpoint."
                )
            raise
        async with response:
            async for value in response.values():
                if isinstance(value, Done):
                    return
                if value.get("error"):
                    raise RpcError(value["error"])
                if isinstance(value.get("result"), dict):
                    yield value["result"]

    def message(self, text: str, files: list[AttachedFile], **fields: object) -> Json:
        """The parameters of a call that sends it."""
        parts = [*map(self._file, files), *([self._text(text)] if text or not files else [])]
        message: Json = {"messageId": str(uuid.uuid4()), "role": "ROLE_USER", "parts": parts}
        message |= {name: value for name, value in fields.items() if value}
        if not self.card.old:
            return {"message": message}
        message |= {"kind": "message", "role": "user"}
        return {"message": message, "configuration": {"blocking": True}}

    def _text(self, text: str) -> Json:
        return {"kind": "text", "text": text} if self.card.old else {"text": text}

    def _file(self, file: AttachedFile) -> Json:
        if file.kind == "Document":
            return self._text(agents.document_text(file))
        if not self.card.takes(file.media_type):
            raise VendorError(
                "refused_image" if file.kind == "Image" else "refused_audio",
                f"The agent card does not list {file.media_type} as an input.",
                harmless=True,
            )
        # The encoder writes bytes as Base64.
        if self.card.old:
            described = {"bytes": file.data, "mimeType": file.media_type, "name": file.name}
            return {"kind": "file", "file": described}
        return {"raw": file.data, "mediaType": file.media_type, "filename": file.name}
