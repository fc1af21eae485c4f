"""A visitor lists and deletes their conversations."""

from asgiref.sync import async_to_sync
from django.http import HttpRequest

from chatweb.clients.models import Session
from chatweb.conversations.hub import current_hub
from chatweb.conversations.rules.commands import Delete
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import directory
from chatweb.events.listing import ConversationList

from . import calls, fallback


@calls.widget_call
def listing(request: HttpRequest, caller: calls.Caller) -> object:
    return ConversationList(directory.listed(_admit(request, caller)))


@calls.widget_call
def delete(request: HttpRequest, caller: calls.Caller) -> object:
    session = _admit(request, caller)
    if not caller.conversation:
        raise Refused("bad_request", 'Name the "conversation" to delete.')
    async_to_sync(_delete)(session, caller.conversation)
    return {}


def _admit(request: HttpRequest, caller: calls.Caller) -> Session:
    session = calls.session_of(request, caller)
    if not session.client.allow_conversations:
        raise Refused("unsupported", "This client does not offer several conversations.")
    async_to_sync(fallback.check_pace)(session)
    return session


async def _delete(session: Session, conversation: str) -> None:
    hub = await current_hub()
    seat = await hub.seat(session, conversation)
    try:
        await hub.submit(seat, Delete())
    except Refused as refusal:
        # It was there a moment ago, and a command may be carried out twice.
        if refusal.code != "conversation_gone":
            raise
