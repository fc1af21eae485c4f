from collections.abc import Iterable
from uuid import UUID

from django.db import models

from .client import ChatClient


class ClientLimit(models.Model):
    """Applies to all clients, or only to some."""

    # Apart from the list, so that deleting the last of them leaves none rather than all.
    limited = models.BooleanField(
        "only for the clients below",
        default=False,
        db_default=False,
        help_text="Otherwise it is for all clients, also future ones.",
    )
    clients = models.ManyToManyField(ChatClient, blank=True, related_name="+")

    class Meta:
        abstract = True

    def client_ids(self) -> list[UUID] | None:
        """None stands for all."""
        return list(self.clients.values_list("pk", flat=True)) if self.limited else None

    def limit_to(self, clients: Iterable[UUID] | None) -> None:
        self.limited = clients is not None
        self.save(update_fields=["limited"])
        self.clients.set(ChatClient.objects.filter(pk__in=clients or ()))
