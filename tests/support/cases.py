"""Clients and cases made straight in the database."""

import uuid
from datetime import timedelta

from django.utils import timezone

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


def left_case(client, **fields):
    """One whose visitor has left, so that staff's steps need no running conversation."""
    now = timezone.now()
    usual = {"status": "waiting", "waiting_since": now, "shared": True, "live": False}
    usual["kept_until"] = now + timedelta(days=1)
    pk = uuid.uuid4()
    return Case.objects.create(pk=pk, conversation=pk, client=client, **usual | fields)
