"""Routes for gateways. Secrets go in and never come out; one that we make is shown once."""

from typing import Any

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.clients.models import Gateway
from chatweb.vendors import registry
from chatweb.vendors.settings import SettingsError

from . import access
from .base import Route, documented, find, success
from .fields import Body, Named


class GatewayChange(Body):
    name = serializers.CharField(max_length=200, required=False)
    vendor = serializers.ChoiceField(registry.names(), required=False)
    parameters = serializers.DictField(required=False)


class NewGateway(GatewayChange):
    name = serializers.CharField(max_length=200)
    parameters = serializers.DictField()


class GatewayView(NewGateway):
    vendor = serializers.CharField()  # type: ignore[assignment]


class SigningSecret(Body):
    signing_secret = serializers.CharField(
        required=False, help_text="Only in the answer to the request that made it."
    )


class GatewayCreated(SigningSecret):
    ai_gateway_id = serializers.UUIDField()


class Gateways(Route):
    scopes = ["manage"]

    @documented("List gateways", data=Named(many=True))
    def get(self, request: Request) -> Response:
        return success(Named(Gateway.objects.all(), many=True).data)

    @documented("Create a gateway", NewGateway, GatewayCreated)
    def post(self, request: Request) -> Response:
        gateway = Gateway()
        made = _change(request, gateway, NewGateway.read(request.data))
        return success({"aiGatewayId": gateway.pk, **made})


class OneGateway(Route):
    scopes = ["manage"]

    @documented("View a gateway, without its secrets", data=GatewayView)
    def get(self, request: Request, id: str) -> Response:
        return success(GatewayView(find(Gateway.objects.all(), id)).data)

    @documented(
        "Change a gateway; null resets a parameter", GatewayChange, SigningSecret(allow_null=True)
    )
    @transaction.atomic
    def patch(self, request: Request, id: str) -> Response:
        gateway = find(Gateway.objects.select_for_update(), id)
        made = _change(request, gateway, GatewayChange.read(request.data))
        return success(made or None, "Gateway edited.")

    @documented("Delete a gateway and its clients")
    def delete(self, request: Request, id: str) -> Response:
        find(Gateway.objects.all(), id).delete()
        return success(message="AI gateway deleted.")


class SigningRotation(Route):
    scopes = ["manage"]

    @documented("Make a new signing secret; the old one signs too for 24 hours", data=SigningSecret)
    @transaction.atomic
    def post(self, request: Request, id: str) -> Response:
        gateway = find(Gateway.objects.select_for_update(), id)
        if not gateway.takes_tools:
            raise serializers.ValidationError({"vendor": ["This vendor calls no tools."]})
        secret = gateway.rotate_signing_secret()
        gateway.save()
        return success({"signingSecret": secret})


def _change(request: Request, gateway: Gateway, body: dict[str, Any]) -> dict[str, str]:
    """Returns the signing secret, if this change made it."""
    parameters, searched = body.get("parameters", {}), gateway.searched_by_tools
    known = parameters.get("signingSecret", gateway.signing_secret)
    vendor = body.get("vendor", gateway.vendor)
    if vendor not in registry.adapters():
        raise serializers.ValidationError({"vendor": ["Its package is no longer installed."]})
    try:
        gateway.configure(vendor, parameters)
    except SettingsError as error:
        raise serializers.ValidationError({"parameters": error.problems}) from None
    if gateway.searched_by_tools - searched:
        access.require(request, "knowledge", to="let a function search a collection")
    gateway.name = body.get("name", gateway.name)
    gateway.save()
    return {"signingSecret": secret} if not known and (secret := gateway.signing_secret) else {}
