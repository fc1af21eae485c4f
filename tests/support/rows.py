"""Rows for tests that use the database directly."""

from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import ChatClient, Gateway
from chatweb.conversations.models import Case, Conversation
from chatweb.conversations.rules import happenings
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.storage import filing
from chatweb.conversations.storage.shelves import Shelves
from chatweb.events.blocks import Text
from chatweb.events.messages import Message

NOWHERE = {"baseAddress": "http://127.0.0.1:9/v1", "modelName": "m"}


def new_client(vendor="openai", parameters=NOWHERE, **fields):
    gateway = Gateway(name=vendor)
    gateway.configure(vendor, parameters)
    gateway.save()
    return ChatClient.objects.create(name="Help", gateway=gateway, **fields)


def store(session, entry):
    """Adds to the session's first conversation. Returns its case, if staff may read it."""
    conversation, _ = Conversation.objects.get_or_create(session=session, epoch="e")
    position, sealed = conversation.messages.count(), crypto.seal(entry)
    conversation.messages.create(position=position, sealed_entry=sealed)
    created = happenings.message_created(entry.message)
    order = filing.Filing(session=session, length=position + 1, happenings=[created])
    filing.file(Shelves(conversation.pk, 0), order, {position: sealed})
    return Case.objects.filter(conversation=conversation.pk).first()


def say(session, text):
    return store(session, Entry(Message(text, "user", [Text(text, "plain")], timezone.now())))
