import contextlib
from typing import Annotated, Any
from urllib.parse import quote

import msgspec

from chatweb.events import inputs
from chatweb.vendors import loose
from chatweb.vendors.base import Adapter, Outputs, Said, VendorSession
from chatweb.vendors.errors import VendorError, cut_short
from chatweb.vendors.framing import Done
from chatweb.vendors.http import Response, with_retries
from chatweb.vendors.loose import Json, mapping, mappings, text
from chatweb.vendors.settings import Settings, Timeout, endpoint, setting

from .errors import plugix_error
from .replies import Reply

NO_SUCH_ROUTE = (404, 405, 501)
SESSION_FACTS = {
    "platform": "Platform",
    "messageCount": "Messages",
    "createdAt": "Started",
    "updatedAt": "Last used",
}


class PlugixSettings(Settings, kw_only=True, frozen=True):
    api_key: Annotated[str, setting("API key", "Starts with plx_live_.", "secret")]
    base_address: Annotated[str, setting("Base address", "Plugix's API.", "address")] = (
        "https://api.plugix.ai"
    )
    platform: Annotated[
        str, setting("Platform", "Such as pimcore, aws or shopware. Empty lets Plugix choose.")
    ] = ""
    stream: Annotated[
        bool,
        setting(
            "Stream replies", "Plugix has only announced this; without it, replies come whole."
        ),
    ] = False
    confirm_text: Annotated[
        str, setting("Confirm sends", "Plugix takes approval as a message.", advanced=True)
    ] = "Yes, go ahead"
    cancel_text: Annotated[
        str, setting("Cancel sends", "Likewise for a refusal.", advanced=True)
    ] = "No, cancel that"
    timeout: Timeout = 120


class PlugixState(msgspec.Struct, omit_defaults=True):
    session_id: str = ""
    cannot_stream: bool = False


class Plugix(Adapter[PlugixSettings, PlugixState]):
    label = "Plugix"
    settings_type = PlugixSettings
    state_type = PlugixState
    features = frozenset({"sessions"})
    history_characters = 0

    async def reply(self, input: inputs.Input) -> Outputs:
        reply = Reply()
        error = None
        async with await self._send(input) as response:
            try:
                async for event in response.values():
                    for output in () if isinstance(event, Done) else reply.feed(event):
                        yield output
                    self.state.session_id = reply.session_id or self.state.session_id
                    if reply.complete:
                        break
            except VendorError as raised:
                error = raised
        # A stream that names no session cannot be continued; the plain route does name one.
        self.state.cannot_stream |= reply.complete and not self.state.session_id
        for output in reply.finish():
            yield output
        if error:
            raise error
        if not reply.understood:
            raise VendorError("bad_reply", "The reply holds no response. Is the address right?")
        if not reply.complete:
            raise cut_short()

    async def forget(self) -> None:
        if self.state.session_id:
            await self.delete_session(self.state.session_id)

    async def check(self) -> str:
        await self._data("GET", "health")
        status = await self._data("GET", "mcp/status")
        platforms = [text(name) for name in status.get("platforms") or ()]
        wanted = self.settings.platform
        if not status.get("hasActiveConnections") or (wanted and wanted not in platforms):
            missing = f"for {wanted}" if wanted else "at all"
            raise VendorError(
                "unavailable", f"The key works, but no MCP server is attached {missing}."
            )
        return f"Plugix is connected to {', '.join(platforms)}."

    async def list_sessions(self) -> list[VendorSession]:
        data = await self._data("GET", "chat/sessions")
        return [_session(session) for session in mappings(data.get("sessions"))]

    async def read_session(self, session_id: str) -> VendorSession:
        return _session(mapping((await self._data("GET", _route(session_id))).get("session")))

    async def delete_session(self, session_id: str) -> None:
        try:
            await self._data("DELETE", _route(session_id))
        except VendorError as error:
            if error.status != 404:
                raise

    async def _send(self, input: inputs.Input) -> Response:
        if isinstance(input, inputs.Utterance):
            message = input.text
        else:
            assert isinstance(input, inputs.Press)
            message = self.settings.confirm_text if input.payload else self.settings.cancel_text
        try:
            return await self._post(message)
        except VendorError as error:
            if error.status != 404 or not self.state.session_id:
                raise
            self.state.session_id = ""
            if isinstance(input, inputs.Press):
                # "Yes" in a new session would approve something else, or nothing.
                raise VendorError(
                    "unavailable", "The session of this confirmation is gone."
                ) from None
        return await self._post(message)

    async def _post(self, message: str) -> Response:
        fields = {"sessionId": self.state.session_id, "platform": self.settings.platform}
        body = {"message": message, **{name: value for name, value in fields.items() if value}}
        stream = self.settings.stream and not self.state.cannot_stream
        if stream:
            try:
                return await self._request("POST", "chat/message/stream", body)
            except VendorError as error:
                if error.status not in NO_SUCH_ROUTE:
                    raise
        response = await self._request("POST", "chat/message", body)
        # Only now is it clear that the route was missing, and not the session.
        self.state.cannot_stream |= stream
        return response

    async def _data(self, method: str, route: str) -> Json:
        async with await self._request(method, route) as response:
            body = await response.json()
        if body.get("success") is False:
            raise plugix_error(response.status, body, response.headers)
        return mapping(body.get("data", body))

    async def _request(self, method: str, route: str, body: Any = None) -> Response:
        url = endpoint(self.settings.base_address, f"v1/{route}")
        headers = {"Authorization": f"Bearer {self.settings.api_key}"}

        async def attempt() -> Response:
            response = await self.context.http.request(method, url, headers=headers, json=body)
            if response.ok:
                return response
            async with response:
                failure: Json = {}
                with contextlib.suppress(VendorError):
                    raw = await response.read()
                    failure = {"message": loose.excerpt(raw)}
                    failure = mapping(loose.parse(raw))
            raise plugix_error(response.status, failure, response.headers)

        return await with_retries(attempt)


def _route(session_id: str) -> str:
    if not session_id.strip("."):
        raise VendorError("unavailable", "That is not a session id.")
    return f"chat/sessions/{quote(session_id, safe='')}"


def _session(session: Json) -> VendorSession:
    facts = {label: text(session[key]) for key, label in SESSION_FACTS.items() if key in session}
    messages = []
    for message in mappings(session.get("messages")):
        tools = "".join(
            f"\n[{text(call.get('tool'))}]" for call in mappings(message.get("toolCalls"))
        )
        mine = message.get("role") == "user"
        messages.append(Said("user" if mine else "assistant", text(message.get("content")) + tools))
    return VendorSession(text(session.get("id")), facts, messages)
