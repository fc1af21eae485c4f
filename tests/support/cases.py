"""Clients and cases made straight in the database."""

import uuid

from chatweb.clients.models import ChatClient, Gateway, Session
from chatweb.conversations.models import Case


def new_client(name="Shop", **fields):
    return ChatClient.objects.create(name=name, gateway=Gateway.without_bot(), **fields)


def new_case(client, tag="customer-17"):
    pk, session = uuid.uuid4(), Session.objects.open(client, tag=tag)
    return Case.objects.create(
        pk=pk,
        conversation=pk,
        client=client,
        session=session,
        tag=tag,
        shared=True,
        status="waiting",
    )
