"""The site's server speaks first."""

from asgiref.sync import async_to_sync

from chatweb.clients.models import Session

from .hub import current_hub
from .rules.commands import Post
from .rules.refusals import Refused
from .storage import posts


def post(session: Session, name: str, text: str) -> str:
    """Blocks until the message is stored, and returns its id. Raises Refused."""
    message_id = posts.message_id(session, name)
    if not posts.is_known(session, message_id):
        async_to_sync(_submit)(session, Post(message_id, text))
    return message_id


async def _submit(session: Session, command: Post) -> None:
    hub = await current_hub()
    try:
        await hub.submit(await hub.seat(session), command)
    except Refused as refusal:
        if refusal.code != "repeat":
            raise
