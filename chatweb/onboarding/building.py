"""Makes the chat that a draft describes, or brings the one that it has made up to date."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec
from django.db import IntegrityError, transaction

from chatweb.clients.models import ChatClient, Gateway
from chatweb.conversations.access import may_answer
from chatweb.knowledge.models import Collection
from chatweb.sites import rounds
from chatweb.sites.models import fingerprint

from .models import Draft

MESSAGES_PER_DAY = 1000
INSTRUCTION = (
    "You are the assistant on the website of {name}. Be brief and friendly, and answer in the "
    "visitor's language."
)


class Connection(NamedTuple):
    """A gateway that is yet to be stored."""

    vendor: str
    label: str
    parameters: Mapping[str, Any]
    reads_content: bool = False


CONTENT_ALONE = Connection("knowledge", "content", {}, reads_content=True)


def build(draft: Draft, answerer: Connection | Gateway, history: str) -> ChatClient:
    with transaction.atomic():
        draft = Draft.objects.select_for_update().get(pk=draft.pk)
        grounded = isinstance(answerer, Connection) and answerer.reads_content and draft.has_content
        collection = _collection(draft) if grounded else None
        if isinstance(answerer, Connection):
            answerer = _gateway(draft, answerer, collection)
        client = _client(draft, answerer, history)
        own = draft.gateway()
        if own and own.pk not in (client.gateway_id, client.fallback_gateway_id):
            own.delete()
        if collection is None:
            _drop_unused_collection(draft)
        else:
            _align(collection, draft)
        before, draft.built_from = draft.built_files, draft.address
        draft.built_files = {name: fingerprint(text) for name, text in draft.files.items()}
        draft.save()
    # Outside the transaction, or a long file would hold up every chat on SQLite.
    if collection:
        _store_files(collection, draft, before)
    return client


def _collection(draft: Draft) -> Collection:
    collection = draft.collection() or Collection.objects.create(name=draft.proposal.name)
    draft.collection_id = collection.pk
    return collection


def _gateway(draft: Draft, connection: Connection, collection: Collection | None) -> Gateway:
    gateway, name = draft.gateway() or Gateway(), draft.proposal.name
    parameters = dict(connection.parameters)
    if connection.reads_content:
        parameters["knowledgeCollectionId"] = collection and str(collection.pk)
        if "systemInstruction" not in gateway.parameters:
            parameters["systemInstruction"] = INSTRUCTION.format(name=name)
    gateway.name = f"{name}: {connection.label}"[:200]
    gateway.configure(connection.vendor, parameters)
    gateway.save()
    draft.gateway_id = gateway.pk
    return gateway


def _client(draft: Draft, gateway: Gateway, history: str) -> ChatClient:
    made = draft.client()
    client = made or ChatClient(
        pk=draft.client_id,
        allow_anonymous=True,
        allow_feedback=True,
        # A visitor must not be offered a person who cannot open the inbox.
        allow_handoff=may_answer(draft.owner),
        messages_per_day=MESSAGES_PER_DAY,
    )
    if not made or draft.built_from != draft.address:
        for field, value in msgspec.structs.asdict(draft.proposal).items():
            setattr(client, field, value)
        client.tag_seen_at, client.tag_seen_on = None, ""
    client.gateway, client.history = gateway, history
    client.save()
    if not made and client.allow_handoff:
        client.agents.add(draft.owner)
    return client


def _drop_unused_collection(draft: Draft) -> None:
    """Unless the owner has put more into it since."""
    collection = draft.collection()
    if collection is None or collection.gateways.exists():
        return
    others = collection.documents.exclude(name__in=draft.built_files)
    if site := draft.built_from and rounds.find(collection, draft.built_from):
        others = others.exclude(pk__in=site.documents())
    if not others.exists():
        collection.delete()


def _align(collection: Collection, draft: Draft) -> None:
    """Starts the import, and takes out what the owner has gone back and changed."""
    site = rounds.add(collection, draft.address) if draft.address else None
    if (old := draft.built_from and rounds.find(collection, draft.built_from)) and old != site:
        old.delete()
    for document in collection.documents.filter(name__in={*draft.built_files} - {*draft.files}):
        document.delete()


def _store_files(collection: Collection, draft: Draft, before: Mapping[str, str]) -> None:
    """Not those that were stored before, which the owner may have edited since."""
    for name, text in draft.files.items():
        is_new = before.get(name) != draft.built_files[name]
        if is_new or not collection.documents.filter(name=name).exists():
            # A second click may be storing the same file.
            with contextlib.suppress(IntegrityError):
                collection.put(name=name, text=text)
