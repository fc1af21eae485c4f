import uuid
from datetime import timedelta
from typing import Any

import msgspec
from django.conf import settings
from django.db import models, transaction

from chatweb.clients.models import ChatClient, Gateway
from chatweb.clients.models.client import DEFAULT_COLOR
from chatweb.jobs.queue import job
from chatweb.knowledge.models import Collection
from chatweb.vendors.settings import describe
from chatweb.vendors.tools.settings import ToolSettings

LIFE = timedelta(days=1)


class Proposal(msgspec.Struct):
    """What a site's address tells about its chat, under the names of the client's fields."""

    name: str = "Assistant"
    language_code: str = ""
    logo_image_url: str = ""
    primary_color: str = DEFAULT_COLOR
    allowed_frame_origins: list[str] = []


class Draft(models.Model):
    """One run through the set-up. Its address holds its id, so a repeated step makes nothing new.

    Until the second step is done, there is nothing else to leave behind.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    address = models.TextField(blank=True)
    # The text of each, by its name.
    files = models.JSONField(default=dict)
    proposed = models.JSONField(default=dict)

    # What it has made. No foreign keys, since none of them should notice a draft.
    client_id = models.UUIDField(default=uuid.uuid4)
    gateway_id = models.UUIDField(null=True)
    collection_id = models.UUIDField(null=True)
    # The address that those were made from, and each file's fingerprint by its name.
    built_from = models.TextField(blank=True)
    built_files = models.JSONField(default=dict)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.address or str(self.pk)

    @property
    def proposal(self) -> Proposal:
        return msgspec.convert(self.proposed, Proposal)

    @property
    def has_content(self) -> bool:
        return bool(self.address or self.files)

    def describe(self, address: str, proposal: Proposal) -> None:
        self.address, self.proposed = address, msgspec.to_builtins(proposal)

    @transaction.atomic
    def keep(self) -> None:
        """Stores the first step's answers, and leaves what a concurrent second step stores."""
        answers: dict[str, Any] = {n: getattr(self, n) for n in ("address", "files", "proposed")}
        _, is_new = Draft.objects.update_or_create(
            answers, answers | {"client_id": self.client_id}, pk=self.pk, owner=self.owner
        )
        if is_new:
            forget.enqueue(self.pk, LIFE.total_seconds())

    def client(self) -> ChatClient | None:
        return ChatClient.objects.filter(pk=self.client_id).first()

    def gateway(self) -> Gateway | None:
        """Not once it has tools or serves another chat: going back must not change those."""
        others = ChatClient.objects.exclude(pk=self.client_id)
        own = Gateway.objects.exclude(clients__in=others).exclude(fallback_clients__in=others)
        gateway = own.filter(pk__in=[self.gateway_id]).first()
        if gateway and any(item.name in gateway.parameters for item in describe(ToolSettings)):
            return None
        return gateway

    def collection(self) -> Collection | None:
        return Collection.objects.filter(pk__in=[self.collection_id]).first()


@job("onboarding.forget", "Forget the answers of a set-up")
def forget(draft_id: uuid.UUID) -> None:
    Draft.objects.filter(pk=draft_id).delete()
