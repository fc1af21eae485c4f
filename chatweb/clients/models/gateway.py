import contextlib
import uuid
from collections.abc import Mapping
from typing import Any

import msgspec
from django.core.exceptions import ValidationError
from django.db import models

from chatweb import crypto
from chatweb.knowledge.models import Collection
from chatweb.vendors import registry, settings
from chatweb.vendors.base import AnyAdapter, Feature
from chatweb.vendors.tools.settings import ToolSettings

FAILURES_KEPT = 50


class Gateway(models.Model):
    """A vendor with its settings and secrets."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)
    vendor = models.CharField(max_length=50, default="openai")
    parameters = models.JSONField(default=dict, editable=False)
    sealed_secrets = models.BinaryField(default=b"")
    # Mirrors the collection named in `parameters`, so that it cannot be deleted while in use.
    collection = models.ForeignKey(
        Collection, models.PROTECT, null=True, editable=False, related_name="gateways"
    )
    # Per million tokens, for the reports.
    input_price = models.DecimalField(max_digits=14, decimal_places=6, null=True, blank=True)
    output_price = models.DecimalField(max_digits=14, decimal_places=6, null=True, blank=True)
    currency = models.CharField(max_length=3, blank=True, default="", db_default="")
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]
        permissions = [("manage_vendor_sessions", "Can read and delete sessions at the vendor")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def without_bot(cls) -> "Gateway":
        """For plain live chat. It has no settings, so all clients can share one."""
        found = cls.objects.filter(vendor="staff").first()
        return found or cls.objects.create(name="No bot: your staff answer", vendor="staff")

    @property
    def adapter(self) -> type[AnyAdapter] | None:
        """None if the vendor's package is no longer installed."""
        return registry.find(self.vendor)

    @property
    def binding(self) -> str:
        """Differs between vendor accounts, whose conversation ids and payloads cannot be mixed."""
        return f"{self.pk} {self.vendor} {self.parameters.get('baseAddress', '')}"

    @staticmethod
    def parse_binding(binding: str) -> tuple[str, str]:
        """The gateway's id and its vendor."""
        gateway_id, vendor, _ = binding.split(" ", 2)
        return gateway_id, vendor

    @property
    def fingerprint(self) -> tuple[object, ...]:
        """Changes with what an adapter is made from, and so not with the name."""
        settings = msgspec.json.encode(self.parameters, order="sorted")
        return self.pk, self.vendor, settings, bytes(self.sealed_secrets)

    @property
    def keeps_sessions(self) -> bool:
        return self.has("sessions")

    @property
    def takes_tools(self) -> bool:
        return bool(self.adapter and issubclass(self.adapter.settings_type, ToolSettings))

    @property
    def searched_by_tools(self) -> set[str]:
        """The ids of collections. Whoever adds one can read it through a chat."""
        from chatweb.vendors.tools.definitions import searched_collections

        return searched_collections(self.parameters.get("protocolFunctions"))

    def has(self, feature: Feature) -> bool:
        return bool(self.adapter and feature in self.adapter.features)

    @property
    def secrets(self) -> dict[str, Any]:
        return crypto.unseal(self.sealed_secrets) if self.sealed_secrets else {}

    @property
    def signing_secret(self) -> str:
        return str(self._readable_secrets().get("signingSecret", ""))

    def rotate_signing_secret(self) -> str:
        from chatweb.vendors.tools import saving

        self.sealed_secrets = crypto.seal(saving.rotated(self.secrets))
        return self.signing_secret

    def configure(self, vendor: str, changes: Mapping[str, Any]) -> None:
        """Merges `changes` into the settings; None resets one. Raises SettingsError."""
        settings_type = registry.adapters()[vendor].settings_type
        described = settings.describe(settings_type)
        takes_tools = issubclass(settings_type, ToolSettings)
        secrets = self._readable_secrets()
        stored = self.parameters | secrets
        if vendor != self.vendor:
            # Tools do not depend on who calls them.
            shared = settings.describe(ToolSettings) if takes_tools and self.takes_tools else ()
            stored = {item.name: stored[item.name] for item in shared if item.name in stored}
        internal = {item.name: None for item in described if item.kind == "internal"}
        values = settings.clean(settings_type, {**stored, **changes, **internal})

        # Otherwise whoever may edit a gateway could have its secrets sent to their own server.
        moved = any(
            str(values.get(item.name, item.default)).rstrip("/")
            != str(stored.get(item.name, item.default)).rstrip("/")
            for item in described
            if item.kind == "address"
        )
        sent = [item.name for item in described if item.kind == "secret" and item.name in stored]
        if moved and (kept := [name for name in sent if name not in changes]):
            problem = "The address has changed, so enter this secret again."
            raise settings.SettingsError(dict.fromkeys(kept, problem))

        if takes_tools:
            self._settle_tools(values, stored)

        self.collection = None
        for item in described:
            if item.kind == "collection" and item.name in values:
                self.collection = _find_collection(item.name, values[item.name])
        sealed = ("secret", "sealed", "internal")
        secret_names = {item.name for item in described if item.kind in sealed}
        given = {name: values.pop(name) for name in secret_names & values.keys()}
        self.vendor, self.parameters = vendor, values
        # Sealing the same secrets again would change the fingerprint.
        if given != secrets or not given:
            self.sealed_secrets = crypto.seal(given) if given else b""

    def _settle_tools(self, values: dict[str, Any], stored: Mapping[str, Any]) -> None:
        from chatweb.vendors.tools import definitions, saving

        saving.settle(values, stored)
        searched = definitions.searched_collections(values.get("protocolFunctions"))
        for collection_id in searched - self.searched_by_tools:
            _find_collection("protocolFunctions", collection_id)

    def _readable_secrets(self) -> dict[str, Any]:
        # After the loss of SECRET_KEY, entering the secrets again is the way back.
        with contextlib.suppress(crypto.LostKey):
            return self.secrets
        return {}


class GatewayFailure(models.Model):
    """The real cause of a failure that a visitor was told about in plain words."""

    gateway = models.ForeignKey(Gateway, models.CASCADE, related_name="failures")
    detail = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def record(cls, gateway_id: uuid.UUID, detail: str) -> None:
        cls.objects.create(gateway_id=gateway_id, detail=detail)
        old = cls.objects.filter(gateway_id=gateway_id).values_list("pk")[FAILURES_KEPT:]
        cls.objects.filter(pk__in=old).delete()


def _find_collection(setting_name: str, collection_id: str) -> Collection:
    try:
        return Collection.objects.get(pk=collection_id)
    except (Collection.DoesNotExist, ValidationError):
        raise settings.SettingsError({setting_name: "No collection has this id."}) from None
