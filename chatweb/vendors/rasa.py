"""Rasa's REST channel."""

import re
from typing import Annotated

from chatweb.events.inputs import Input

from . import briefing, loose, rich
from .base import Outputs
from .errors import VendorError
from .remote import RemoteBot, Thread, beside, no_answer, words
from .settings import Settings, Timeout, setting

WEBHOOK = "webhooks/rest/webhook"


class RasaSettings(Settings, kw_only=True, frozen=True):
    base_address: Annotated[
        str, setting("Base address", "Such as https://rasa.example.com.", "address")
    ]
    api_key: Annotated[
        str, setting("API key", "A bearer token, if a proxy before Rasa wants one.", "secret")
    ] = ""
    stream: Annotated[
        bool, setting("Stream replies", "Shows each message as Rasa sends it.", advanced=True)
    ] = False
    timeout: Timeout = 60


class Rasa(RemoteBot[RasaSettings, Thread]):
    label = "Rasa"
    settings_type = RasaSettings

    async def reply(self, input: Input) -> Outputs:
        body = {
            "sender": self.thread,
            # "/intent" is a command, which only the bot's own buttons may send.
            "message": words(input, typed=lambda text: re.sub(r"^[\s/]+", "", text)),
            "metadata": briefing.nested(self.context, input),
        }
        stream, answered = self.settings.stream, False
        query = {"stream": "true"} if stream else {}
        url = beside(self.settings.base_address, WEBHOOK, WEBHOOK, **query)
        async with await self.call("POST", url, body) as response:
            async for message in response.objects() if stream else response.items():
                for part in (message, *loose.mappings(message.get("custom"))):
                    for output in rich.read(part, self.context):
                        answered = True
                        yield output
        if not answered:
            raise no_answer(self.label, "It does so after a crash too; see its log.")

    async def check(self) -> str:
        url = beside(self.settings.base_address, WEBHOOK, "webhooks/rest/")
        if (await self.fetch("GET", url)).get("status") != "ok":
            raise VendorError("bad_reply", "This is not Rasa's REST channel.")
        return "Rasa's REST channel is up."
