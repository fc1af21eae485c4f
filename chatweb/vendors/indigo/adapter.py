import secrets
from hashlib import sha256
from typing import Annotated

import msgspec

from chatweb.events import inputs
from chatweb.vendors import loose
from chatweb.vendors.base import Adapter, Outputs
from chatweb.vendors.errors import VendorError, cut_short
from chatweb.vendors.framing import Done
from chatweb.vendors.http import Response
from chatweb.vendors.settings import Settings, Timeout, endpoint, setting

from .chunks import Assembler

INIT = {"type": "payload", "payload": "init", "label": "START"}


class IndigoSettings(Settings, kw_only=True, frozen=True):
    project_token: Annotated[
        str,
        setting(
            "Project token", "From the widget installation section.", pattern=r"^[\w-][\w.=-]*$"
        ),
    ]
    api_key: Annotated[
        str, setting("Personal access token", "With or without its pat- prefix.", "secret")
    ]
    base_address: Annotated[
        str, setting("Base address", "Some workspaces have a subdomain.", "address")
    ] = "https://platform.indigo.ai"
    source: Annotated[str, setting("Source", "The channel's name in indigo.ai.", advanced=True)] = (
        "chatweb"
    )
    timeout: Timeout = 60


class IndigoState(msgspec.Struct):
    # Whoever knows it can go on with the conversation, so it is unguessable.
    sender: str = msgspec.field(default_factory=lambda: secrets.token_hex(16))
    opened: bool = False
    profile_sent: loose.Json = {}


class Indigo(Adapter[IndigoSettings, IndigoState]):
    label = "indigo.ai"
    settings_type = IndigoSettings
    state_type = IndigoState
    features = frozenset({"greeting", "identity"})
    history_characters = 0

    async def reply(self, input: inputs.Input) -> Outputs:
        identity = self.context.visitor.identity
        page = self.context.page
        texts = {"untrusted_page_url": page.url, "untrusted_page_title": page.title} if page else {}
        if extra := self.context.visitor.extra_context:
            texts["extra_context"] = extra
        known = identity.profile | identity.variables
        profile = texts | known
        # The state outlives a change of history mode, and these texts must not.
        digests = {name: sha256(value.encode()).hexdigest() for name, value in texts.items()}
        remembered = digests | known
        # What the site has taken back is emptied, as after a logout.
        update = {
            "type": "profile",
            "profile": dict.fromkeys(self.state.profile_sent, "") | profile,
        }
        requests: list[loose.Json] = []
        if not self.state.opened:
            # The welcome may need the profile, and `init` may reset it.
            requests = [update, INIT, update] if profile else [INIT]
        elif remembered != self.state.profile_sent:
            requests = [update]
        if isinstance(input, inputs.Utterance):
            requests.append({"type": "text", "text": input.text})
        elif isinstance(input, inputs.Press):
            requests.append({"type": "payload", "payload": input.payload, "label": input.label})

        for data in requests:
            async with await self._send(data) as response:
                # A second `init` would reset the vendor's session.
                self.state.opened |= data is INIT
                if data is update and self.state.opened:
                    self.state.profile_sent = remembered
                async for output in _read(response, may_be_empty=data is update):
                    yield output

    async def check(self) -> str:
        async for _ in self.reply(inputs.Greeting()):
            pass
        return "indigo.ai opened a conversation."

    async def _send(self, data: loose.Json) -> Response:
        settings = self.settings
        return await self.context.http.post(
            endpoint(settings.base_address, f"chat/{settings.project_token}/send"),
            {"sender": self.state.sender, "source": settings.source, "data": data},
            headers={"Authorization": f"Bearer pat-{settings.api_key.removeprefix('pat-')}"},
        )


async def _read(response: Response, may_be_empty: bool) -> Outputs:
    assembler = Assembler()
    error: VendorError | None = None
    if not may_be_empty:
        error = VendorError("bad_reply", "The reply holds no chunks. Is the address right?")
    try:
        async for chunk in response.values():
            if isinstance(chunk, Done) or "type" not in chunk:
                continue
            # The stream may stay open after this.
            if chunk["type"] == "processing.end":
                error = None
                break
            error = None if may_be_empty else cut_short()
            for output in assembler.feed(chunk):
                yield output
    except VendorError as raised:
        error = raised
    for output in assembler.release():
        yield output
    if error:
        raise error
