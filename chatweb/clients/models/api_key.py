from typing import Literal

from django.db import models

from chatweb.clients import keys

from .limited import ClientLimit

Scope = Literal["sessions", "knowledge", "inbox", "manage"]
SCOPES: dict[Scope, str] = {
    "sessions": "open and revoke sessions, and post messages to them",
    "knowledge": "collections, with their documents and websites",
    "inbox": "read, answer and erase chats",
    "manage": "clients and gateways; together with inbox, webhooks",
}
KNOWLEDGE_IS_SHARED = "Clients share collections, so a key for some clients cannot have knowledge."


class ApiKey(ClientLimit):
    name = models.CharField(max_length=200, help_text="Who or what uses the key.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField("starts with", max_length=12, editable=False)
    # None stands for all, also those of later versions.
    scopes = models.JSONField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "API key"
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    def has(self, scope: Scope) -> bool:
        return self.scopes is None or scope in self.scopes

    def issue(self) -> str:
        """Saves a new key and returns it. It cannot be read again."""
        key = keys.generate("oky_")
        self.digest, self.hint = keys.digest(key), key[:10]
        self.save()
        return key
