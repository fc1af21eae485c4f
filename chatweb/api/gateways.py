"""Routes for gateways. Secrets go in and never come out."""

from typing import Any

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.clients.models import Gateway
from chatweb.vendors import registry
from chatweb.vendors.settings import SettingsError

from .base import Route, documented, find, success
from .fields import Body, Named


class GatewayChange(Body):
    name = serializers.CharField(max_length=200, required=False)
    vendor = serializers.ChoiceField(list(registry.adapters()), required=False)
    parameters = serializers.DictField(required=False)


class NewGateway(GatewayChange):
    name = serializers.CharField(max_length=200)
    parameters = serializers.DictField()


class GatewayView(NewGateway):
    vendor = serializers.CharField()  # type: ignore[assignment]


class GatewayCreated(Body):
    ai_gateway_id = serializers.UUIDField()


class Gateways(Route):
    scopes = ["manage"]

    @documented("List gateways", data=Named(many=True))
    def get(self, request: Request) -> Response:
        return success(Named(Gateway.objects.all(), many=True).data)

    @documented("Create a gateway", NewGateway, GatewayCreated)
    def post(self, request: Request) -> Response:
        gateway = Gateway()
        _change(gateway, NewGateway.read(request.data))
        return success({"aiGatewayId": gateway.pk})


class OneGateway(Route):
    scopes = ["manage"]

    @documented("View a gateway, without its secrets", data=GatewayView)
    def get(self, request: Request, id: str) -> Response:
        return success(GatewayView(find(Gateway.objects.all(), id)).data)

    @documented("Change a gateway; null resets a parameter", GatewayChange)
    @transaction.atomic
    def patch(self, request: Request, id: str) -> Response:
        _change(find(Gateway.objects.select_for_update(), id), GatewayChange.read(request.data))
        return success(message="Gateway edited.")

    @documented("Delete a gateway and its clients")
    def delete(self, request: Request, id: str) -> Response:
        find(Gateway.objects.all(), id).delete()
        return success(message="AI gateway deleted.")


def _change(gateway: Gateway, body: dict[str, Any]) -> None:
    vendor = body.get("vendor", gateway.vendor)
    if vendor not in registry.adapters():
        raise serializers.ValidationError({"vendor": ["Its package is no longer installed."]})
    try:
        gateway.configure(vendor, body.get("parameters", {}))
    except SettingsError as error:
        raise serializers.ValidationError({"parameters": error.problems}) from None
    gateway.name = body.get("name", gateway.name)
    gateway.save()
