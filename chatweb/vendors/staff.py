"""No bot at all. The pipeline takes every message to the owner's staff."""

from chatweb.events.inputs import Input
from chatweb.events.outputs import PersonWanted

from .base import Adapter, NoState, Outputs
from .settings import Settings


class Staff(Adapter[Settings, NoState]):
    label = "No bot: your staff answer"
    settings_type = Settings
    features = frozenset({"staffed", "attachments"})
    history_characters = 0

    async def reply(self, input: Input) -> Outputs:
        """Only for a message that was waiting for the client's previous gateway."""
        yield PersonWanted()

    async def check(self) -> str:
        return "There is nothing to connect to: chats go to the inbox."
