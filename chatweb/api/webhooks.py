"""Routes for webhooks. An address goes in and never comes out, and a secret comes out once."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import exceptions, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.clients.models import ChatClient
from chatweb.webhooks import managing, validators
from chatweb.webhooks.events import EVENTS
from chatweb.webhooks.models import Delivery, DeliveryQuerySet, Webhook

from . import access
from .base import Conflict, Route, documented, find, success
from .fields import Body, Created

FORMATS = ["standard", "slack"]
STATUSES = ["pending", "delivered", "failed", "erased"]


def _url(**options: Any) -> serializers.CharField:
    return serializers.CharField(
        max_length=validators.MAX_URL_CHARACTERS, validators=[validators.endpoint], **options
    )


def _events(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.ChoiceField(EVENTS), min_length=1, **options)


class WebhookChange(Body):
    name = serializers.CharField(max_length=200, required=False, allow_blank=True)
    url = _url(required=False)
    events = _events(required=False)
    format = serializers.ChoiceField(FORMATS, required=False)
    enabled = serializers.BooleanField(required=False)
    client_ids = serializers.ListField(
        source="clients",
        child=serializers.UUIDField(),
        max_length=1000,
        required=False,
        help_text="Null stands for all that the key may reach.",
    )

    def validate_events(self, events: list[str]) -> list[str]:
        return list(dict.fromkeys(events))


class NewWebhook(WebhookChange):
    url = _url()
    events = _events()


class WebhookSecret(Created):
    secret = serializers.CharField()


class WebhookView(Created):
    name = serializers.CharField(allow_blank=True)
    host = serializers.CharField(help_text="The rest of the address may hold a token.")
    events = _events()
    format = serializers.ChoiceField(FORMATS)
    enabled = serializers.BooleanField()
    client_ids = serializers.ListField(child=serializers.UUIDField(), allow_null=True)
    state = serializers.ChoiceField(["on", "failing", "off"])
    problem = serializers.CharField(allow_blank=True)
    created_at = serializers.DateTimeField()


class DeliveryView(Body):
    id = serializers.UUIDField(source="uid", help_text="Its `webhook-id`.")
    event = serializers.CharField()
    conversation_id = serializers.UUIDField(source="conversation", allow_null=True)
    status = serializers.ChoiceField(STATUSES)
    tries = serializers.IntegerField()
    http_status = serializers.IntegerField(allow_null=True)
    error = serializers.CharField(allow_blank=True)
    created_at = serializers.DateTimeField()
    tried_at = serializers.DateTimeField(allow_null=True)
    due_at = serializers.DateTimeField(allow_null=True)


class DeliveryFilter(Body):
    status = serializers.ChoiceField(STATUSES, required=False)
    limit = serializers.IntegerField(default=100, min_value=1, max_value=1000)
    offset = serializers.IntegerField(default=0, min_value=0, max_value=10**9)


class WebhookRoute(Route):
    # Events hold what is said in chats.
    scopes = ["manage", "inbox"]
    per_client = True

    def handle_exception(self, exc: Exception) -> Response:
        off = isinstance(exc, managing.TurnedOff)
        return super().handle_exception(Conflict(str(exc)) if off else exc)


class Webhooks(WebhookRoute):
    @documented("List webhooks", data=WebhookView(many=True))
    def get(self, request: Request) -> Response:
        return success(WebhookView(_webhooks(request), many=True).data)

    @documented("Create a webhook; its secret is shown only here", NewWebhook, WebhookSecret)
    def post(self, request: Request) -> Response:
        webhook, values = Webhook(), NewWebhook.read(request.data)
        values["clients"] = _clients(request, values)
        return success({"id": webhook.pk, "secret": managing.create(webhook, values)})


class OneWebhook(WebhookRoute):
    @documented("View a webhook", data=WebhookView)
    def get(self, request: Request, id: str) -> Response:
        return success(WebhookView(find(_webhooks(request), id)).data)

    @documented("Change the named fields of a webhook", WebhookChange)
    def patch(self, request: Request, id: str) -> Response:
        webhook, values = find(_webhooks(request), id), WebhookChange.read(request.data)
        if "clientIds" in request.data:
            values["clients"] = _clients(request, values)
        managing.change(webhook, values)
        return success(message="Webhook changed.")

    @documented("Delete a webhook and its log")
    def delete(self, request: Request, id: str) -> Response:
        find(_webhooks(request), id).delete()
        return success(message="Webhook deleted.")


class Rotation(WebhookRoute):
    @documented("Make a new secret; the old one signs too for 24 hours", data=WebhookSecret)
    def post(self, request: Request, id: str) -> Response:
        webhook = find(_webhooks(request), id)
        return success({"id": webhook.pk, "secret": managing.rotate_secret(webhook)})


class TestEvent(WebhookRoute):
    @documented("Queue a test event, and answer its delivery's id", data=Created)
    def post(self, request: Request, id: str) -> Response:
        return success({"id": managing.send_test(find(_webhooks(request), id)).uid})


class Deliveries(WebhookRoute):
    @documented("List deliveries, newest first", None, DeliveryView(many=True), DeliveryFilter)
    def get(self, request: Request, id: str) -> Response:
        wanted = DeliveryFilter.read(request.query_params.dict())
        start, limit = wanted.pop("offset"), wanted.pop("limit")
        found = _deliveries(request, find(_webhooks(request), id)).filter(**wanted)
        page = found.defer("sealed_payload").order_by("-pk")[start : start + limit]
        return success(DeliveryView(page, many=True).data)


class Resend(WebhookRoute):
    @documented("Send an event again, with the same webhook-id")
    def post(self, request: Request, id: str, delivery_id: str) -> Response:
        webhook = find(_webhooks(request), id)
        log = _deliveries(request, webhook)
        if not managing.resend(webhook, log.filter(pk=find(log, delivery_id, "uid").pk)):
            raise Conflict("This event has been erased.")
        return success(message="It is on its way.")


def _webhooks(request: Request) -> QuerySet[Webhook]:
    """A key for some clients has only the webhooks that tell of those and no others."""
    if (own := access.client_ids(request)) is None:
        return Webhook.objects.all()
    ours = Webhook.objects.filter(limited=True, clients__in=own).distinct()
    return ours.exclude(clients__in=ChatClient.objects.exclude(pk__in=own))


def _deliveries(request: Request, webhook: Webhook) -> DeliveryQuerySet:
    log = Delivery.objects.filter(webhook=webhook)
    return access.within(request, log) | log.filter(client=None)


def _clients(request: Request, values: dict[str, Any]) -> list[Any] | None:
    wanted: list[Any] | None = values.get("clients", access.client_ids(request))
    if wanted == []:
        raise exceptions.ValidationError({"clientIds": ["Name at least one client."]})
    if wanted and access.clients(request).filter(pk__in=wanted).count() < len(set(wanted)):
        raise exceptions.ValidationError({"clientIds": ["No client has one of these ids."]})
    return wanted
