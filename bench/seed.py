"""Fills a database for the benchmark, and prints ids and keys. Run with chatweb's settings."""

import json
import os
import random
import sys
from datetime import timedelta

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "chatweb.settings"
django.setup()

from django.utils import timezone  # noqa: E402

from chatweb.clients.models import ChatClient, Gateway, Session  # noqa: E402
from chatweb.service.migrating import migrate  # noqa: E402


def add_client(vendor: str, parameters: dict[str, str], sessions: int) -> dict[str, object]:
    gateway = Gateway(name=vendor)
    gateway.configure(vendor, parameters)
    gateway.save()
    client = ChatClient.objects.create(name=vendor, gateway=gateway, allow_anonymous=True)
    made = [Session.blank(client, f"visitor-{n}", anonymous=False) for n in range(sessions)]
    for session in made:
        session.expires_at = timezone.now() + timedelta(hours=4)
    Session.objects.bulk_create(made, batch_size=1000)
    random.shuffle(made)
    return {"client": str(client.pk), "keys": [session.access_key for session in made[:20_000]]}


migrate()
print(json.dumps({name: add_client(*plan) for name, plan in json.loads(sys.argv[1]).items()}))
