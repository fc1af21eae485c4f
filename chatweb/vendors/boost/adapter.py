import asyncio
import hashlib
from typing import Any

import msgspec

from chatweb.events import inputs
from chatweb.events.outputs import Status
from chatweb.vendors import loose
from chatweb.vendors.base import Adapter, Context, Outputs
from chatweb.vendors.errors import VendorError

from . import wire
from .replies import BoostState, Record, read_reply
from .settings import BoostSettings

FULL_POLL = 100
MAX_RETIRED = 50
THUMBS = {"up": "positive", "down": "negative"}


class Boost(Adapter[BoostSettings, BoostState]):
    label = "boost.ai"
    settings_type = BoostSettings
    state_type = BoostState
    features = frozenset({"greeting", "identity", "typing", "rating", "leave", "end", "download"})
    history_characters = 0

    def __init__(self, settings: BoostSettings, state: BoostState, context: Context) -> None:
        super().__init__(settings, state, context)
        # A poll beside a post could return the post's echo before we know its id.
        self._calling = asyncio.Lock()

    async def reply(self, input: inputs.Input) -> Outputs:
        state = self.state
        steps: Outputs | None = None
        match input:
            case inputs.Utterance():
                steps = self._post({"type": "text", "value": input.text})
            case inputs.Press():
                steps = self._post(input.payload)
            case inputs.Greeting() | inputs.Login() if not state.started:
                steps = self._start()
            case inputs.Login() if self._token_digest() != state.token_digest:
                # After a logout the old conversation would stay authenticated.
                steps = self._log_in() if self._token_digest() else self._start()
            case inputs.Leave() if state.polling:
                steps = self._exchange("POLLSTOP")
            case inputs.End():
                steps = self._end()
        if steps:
            async for output in steps:
                yield output

    async def resume(self) -> Outputs:
        if not self.state.started or self.state.composer == "ended":
            return
        try:
            async for output in self._exchange("RESUME"):
                yield output
        except VendorError as error:
            if not wire.is_gone(error):
                raise
            async for output in self._start():
                yield output

    @property
    def listening(self) -> bool:
        return self.state.polling

    async def listen(self) -> Outputs:
        while self.state.polling:
            cursor = self.state.cursor
            try:
                async with asyncio.timeout(self.timeout):
                    reply = await self._call("POLL", value=str(cursor))
            except VendorError as error:
                if not wire.has_ended(error):
                    raise
                yield self._ended()
                return
            for output in read_reply(self.state, "POLL", reply):
                yield output
            full = len(loose.mappings(reply.get("responses"))) >= FULL_POLL
            if full and self.state.cursor > cursor:
                self.state.polling = True
            elif self.state.polling:
                await asyncio.sleep(self.settings.poll_seconds)

    async def signal(self, signal: inputs.Signal) -> None:
        match signal:
            case inputs.Typing() if self.state.polling:
                await self._call("TYPING")
            case inputs.LinkOpened():
                await self._call("POST", **signal.payload)
            # Its only comment is that of the whole conversation's rating.
            case inputs.Thumbed() if signal.thumb != signal.previous:
                value = THUMBS.get(signal.thumb) or f"remove-{THUMBS[signal.previous]}"
                await self._call("POST", type="feedback", id=signal.reference, value=value)
            case inputs.Rated():
                comment = {"text": signal.comment} if signal.comment else {}
                await self._call("FEEDBACK", value={"rating": int(signal.positive), **comment})

    async def download(self) -> str:
        command = self._command("DOWNLOAD")
        if self.state.conversation_id:
            command.pop("user_token", None)  # it takes one or the other
        async with await wire.post(self.context.http, self.settings, command) as response:
            return (await response.read()).decode(errors="replace")

    async def forget(self) -> None:
        state = self.state
        stop = state.started and state.composer != "ended" and not state.can_delete
        wanted = {"POLLSTOP": state.polling, "DELETE": state.can_delete, "STOP": stop}
        calls = [(command, self._record) for command in wanted if wanted[command]]
        for command, record in [*(("DELETE", old) for old in state.retired), *calls]:
            try:
                await self._call(command, **msgspec.structs.asdict(record))
            except VendorError as error:
                # A bare status may be a proxy's or a wrong signature's, and so proves no deletion.
                if not (wire.has_ended if command == "DELETE" else wire.is_gone)(error):
                    raise

    async def check(self) -> str:
        async for _ in self._start():
            pass
        await self.forget()
        signed = "signed" if self.settings.signing_key else "unsigned"
        return f"boost.ai started a conversation on a {signed} request."

    async def _start(self) -> Outputs:
        settings = self.settings
        fields = {
            "language": settings.language or self.context.visitor.language,
            "trigger_action": settings.trigger_action,
            "auth_trigger_action": settings.auth_trigger_action,
        }
        reply = await self._call("START", **fields, **self._context(), conversation_id=None)
        retired = self.state.retired
        if self.state.can_delete and self._token_digest() != self.state.token_digest:
            retired = [*retired, self._record][-MAX_RETIRED:]
        for name, value in msgspec.structs.asdict(BoostState(retired=retired)).items():
            setattr(self.state, name, value)
        self._note_token()
        for output in read_reply(self.state, "START", reply):
            yield output

    async def _post(self, fields: loose.Json) -> Outputs:
        """If the vendor has dropped the conversation, a text goes into a new one."""
        if self.state.started:
            try:
                async for output in self._send(fields):
                    yield output
                return
            except VendorError as error:
                if not (wire.has_ended(error) or error.status == 403):
                    raise
                # A 403 may mean blocked, expired or badly signed; RESUME and START tell which.
                steps = self._start() if wire.has_ended(error) else self.resume()
        else:
            steps = self._start()
        async for output in steps:
            yield output
        if self.state.composer == "open" and fields["type"] != "action_link":
            async for output in self._send(fields):
                yield output

    async def _send(self, fields: loose.Json) -> Outputs:
        self.state.unconfirmed += 1
        try:
            reply = await self._call("POST", **fields, **self._context())
        except VendorError as error:
            self.state.unconfirmed -= error.harmless or error.status == 400
            raise
        for output in read_reply(self.state, "POST", reply):
            yield output

    async def _log_in(self) -> Outputs:
        try:
            async for output in self._exchange("LOGINEVENT"):
                yield output
        except VendorError as error:
            # Or the login could never work, and no message would pass.
            if not wire.is_gone(error):
                raise
            async for output in self._start():
                yield output
        self._note_token()

    async def _end(self) -> Outputs:
        try:
            for command in ["POLLSTOP"] * self.state.polling + ["STOP"] * self.state.started:
                async for output in self._exchange(command):
                    yield output
        except VendorError as error:
            if not wire.has_ended(error):
                raise
        yield self._ended()

    def _ended(self) -> Status:
        self.state.polling, self.state.composer = False, "ended"
        return Status(composer="ended", handover="none", typing=False)

    async def _exchange(self, command: str) -> Outputs:
        for output in read_reply(self.state, command, await self._call(command)):
            yield output

    async def _call(self, command: str, **fields: Any) -> loose.Json:
        async with self._calling:
            return await wire.call(
                self.context.http, self.settings, self._command(command, **fields)
            )

    def _command(self, command: str, **fields: Any) -> loose.Json:
        """Leaves out what is unset, since a stray key has been seen to cause a 400."""
        body = {
            "command": command,
            "conversation_id": self.state.conversation_id,
            "user_token": self.context.visitor.identity.user_token,
            **fields,
        }
        return {name: value for name, value in body.items() if value not in (None, "", (), {})}

    def _context(self) -> loose.Json:
        visitor = self.context.visitor
        profile = {"profile": visitor.identity.profile} if visitor.identity.profile else {}
        page = self.context.page
        where = {"untrusted_page": {"url": page.url, "title": page.title}} if page else {}
        extra = {"extra_context": visitor.extra_context} if visitor.extra_context else {}
        return {
            "filter_values": self.settings.filter_values,
            "skill": self.settings.skill,
            "client_timezone": visitor.timezone,
            "custom_payload": where | extra | profile | visitor.identity.variables,
        }

    @property
    def _record(self) -> Record:
        state = self.state
        # The first release kept only the token's digest.
        same = state.token_digest == self._token_digest()
        token = self.context.visitor.identity.user_token if same else state.user_token
        return Record(state.conversation_id, token)

    def _note_token(self) -> None:
        self.state.user_token = self.context.visitor.identity.user_token
        self.state.token_digest = self._token_digest()

    def _token_digest(self) -> str:
        token = self.context.visitor.identity.user_token
        return token and hashlib.sha256(token.encode()).hexdigest()
