import uuid
from types import SimpleNamespace

import pytest
from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations.rules.records import Backstage, Entry
from chatweb.events.blocks import Text
from chatweb.events.messages import Message
from chatweb.gaps import checking
from chatweb.knowledge.models import Collection
from tests.support.rows import new_client, store

FAQ = """## How much is delivery?

Delivery costs 5 euros, and is free for orders above 50 euros.

## Can I return an item?

Yes, within 30 days.
"""


def miss(client, question, session=None, thumb=None, comment="", reply="I found nothing."):
    """A turn that was unanswered, or else has that thumb. Returns its case."""
    session, turn = session or Session.objects.open(client), uuid.uuid4().hex
    asked = Message(turn, "user", [Text(question, "plain")], timezone.now(), turn=turn)
    said = Message(f"r{turn}", "bot", [Text(reply, "plain")], timezone.now(), turn=turn)
    said.thumb = thumb
    store(session, Entry(asked))
    return store(session, Entry(said, Backstage(unanswered=not thumb, comment=comment)))


@pytest.fixture
def shop(transactional_db, admin_client, monkeypatch):
    monkeypatch.setattr(checking, "QUIET_SECONDS", 0)
    collection = Collection.objects.create(name="Shop")
    faq = collection.put("FAQ", text=FAQ)
    client = new_client(
        "knowledge", {"knowledgeCollectionId": str(collection.pk)}, history="review"
    )
    return SimpleNamespace(
        collection=collection,
        faq=faq,
        client=client,
        get=lambda page="", **query: admin_client.get(
            f"/admin/questions/{page}", {"client": client.pk, **query}
        ),
        post=lambda page, **form: admin_client.post(
            f"/admin/questions/{page}/?client={client.pk}", form
        ),
        page=lambda: admin_client.get(
            f"/admin/chatweb_knowledge/collection/{collection.pk}/change/"
        ),
        act=lambda **form: admin_client.post(
            f"/admin/checks/{collection.pk}/change/", form, follow=True
        ),
    )
