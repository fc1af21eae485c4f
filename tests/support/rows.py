"""Rows for tests that use the database directly."""

from chatweb.clients.models import ChatClient, Gateway

NOWHERE = {"baseAddress": "http://127.0.0.1:9/v1", "modelName": "m"}


def new_client(vendor="openai", parameters=NOWHERE, **fields):
    gateway = Gateway(name=vendor)
    gateway.configure(vendor, parameters)
    gateway.save()
    return ChatClient.objects.create(name="Help", gateway=gateway, **fields)
