"""Routes for chat clients."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

from django.db import transaction
from django.db.models import Field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.clients import office_hours, validators
from chatweb.clients.models import MAX_TEASERS, ChatClient, Gateway, SuggestionButton, Teaser
from chatweb.events.blocks import InputMode

from . import access
from .base import Route, documented, find, success
from .fields import Body, Created, Named

# What a PUT replaces. A program written for Open Indexer knows no other field, and so cannot mean
# to reset one by leaving it out.
OPEN_INDEXER_FIELDS = (
    "language_code",
    "custom_scripts",
    "custom_styles",
    "primary_color",
    "page_title",
    "hello_label",
    "hello_sub_label",
    "text_area_placeholder",
    "logo_image_url",
    "debug",
    "input_modes",
    "allowed_frame_origins",
    "suggestion_buttons",
    "messages_per_hour",
    "user_input_max_tokens",
    "max_messages",
)


class Suggestion(Body, serializers.ModelSerializer[SuggestionButton]):
    class Meta:
        model = SuggestionButton
        fields = ["label", "prompt"]


class ClientTeaser(Body, serializers.ModelSerializer[Teaser]):
    class Meta:
        model = Teaser
        fields = ["text", "pages", "delay"]


class ClientParameters(Body, serializers.ModelSerializer[ChatClient]):
    input_modes = serializers.ListField(
        child=serializers.ChoiceField(get_args(InputMode)), required=False
    )
    allowed_frame_origins = serializers.ListField(
        child=serializers.CharField(max_length=300), max_length=100, required=False
    )
    image_hosts = serializers.ListField(
        child=serializers.CharField(max_length=300), max_length=100, required=False
    )
    strings = serializers.DictField(child=serializers.CharField(max_length=2000), required=False)
    suggestion_buttons = Suggestion(many=True, required=False, max_length=200)  # type: ignore[call-arg]
    teasers = ClientTeaser(many=True, required=False, max_length=MAX_TEASERS)  # type: ignore[call-arg]

    class Meta:
        model = ChatClient
        fields = [
            "language_code",
            "custom_scripts",
            "custom_styles",
            "primary_color",
            "page_title",
            "hello_label",
            "hello_sub_label",
            "text_area_placeholder",
            "logo_image_url",
            "debug",
            "input_modes",
            "allowed_frame_origins",
            "suggestion_buttons",
            "theme",
            "strings",
            "image_hosts",
            "allow_thinking",
            "allow_research",
            "allow_conversations",
            "allow_feedback",
            "allow_page_context",
            "allow_voice",
            "teasers",
            "form",
        ]
        extra_kwargs = {
            "custom_scripts": {"trim_whitespace": False},
            "custom_styles": {"trim_whitespace": False},
        }

    def validate_allowedFrameOrigins(self, origins: list[str]) -> list[str]:
        return [validators.origin(origin) for origin in origins]

    def validate_imageHosts(self, hosts: list[str]) -> list[str]:
        return [validators.host(host) for host in hosts]

    def validate_languageCode(self, code: str) -> str:
        return validators.language(code)

    def validate_strings(self, strings: dict[str, str]) -> dict[str, str]:
        return validators.wording(strings)

    def to_representation(self, instance: ChatClient) -> dict[str, Any]:
        data = super().to_representation(instance)
        for name in ("languageCode", "customScripts", "customStyles", "logoImageUrl"):
            data[name] = data[name] or None
        return data


class LimitingParameters(Body, serializers.ModelSerializer[ChatClient]):
    class Meta:
        model = ChatClient
        fields = [
            "messages_per_hour",
            "user_input_max_tokens",
            "max_messages",
            "messages_per_hour_per_address",
            "messages_per_day",
        ]


class Handoff(Body, serializers.ModelSerializer[ChatClient]):
    enabled = serializers.BooleanField(source="allow_handoff", required=False)
    office_hours = serializers.ListField(
        child=serializers.CharField(max_length=300, allow_blank=True),
        validators=[office_hours.validate],
        required=False,
        help_text='Lines such as "Mon-Fri 9:00-12:00, 13:00-17:00" and "12-25 closed".',
    )
    alert_addresses = serializers.ListField(
        child=serializers.EmailField(), max_length=20, required=False
    )

    class Meta:
        model = ChatClient
        fields = ["enabled", "wait_seconds", "alert_addresses", "office_hours", "time_zone"]


GROUPS: dict[str, type[Body]] = {
    "handoff": Handoff,
    "clientParameters": ClientParameters,
    "limitingParameters": LimitingParameters,
}


class GatewaySummary(Named):
    knowledge_collection = Named(source="collection", allow_null=True)


class Client(Body, serializers.ModelSerializer[ChatClient]):
    ai_gateway_id = serializers.UUIDField(
        source="gateway_id",
        write_only=True,
        required=False,
        help_text="Without it, `handoff.enabled` makes a new client plain live chat.",
    )
    fallback_gateway_id = serializers.UUIDField(
        required=False, help_text="Answers when the gateway fails before showing anything."
    )
    ai_gateway = GatewaySummary(source="gateway", read_only=True)
    client_parameters = ClientParameters(source="*", required=False)
    limiting_parameters = LimitingParameters(source="*", required=False)
    handoff = Handoff(source="*", required=False)

    class Meta:
        model = ChatClient
        fields = [
            "name",
            "ai_gateway_id",
            "ai_gateway",
            "fallback_gateway_id",
            "allow_anonymous",
            "history",
            "retention_days",
            "handoff",
            "limiting_parameters",
            "client_parameters",
        ]

    def to_internal_value(self, data: Any) -> Any:
        # So that the view of a client can be PUT back as it is.
        if data.get("aiGatewayId") is None and isinstance(data.get("aiGateway"), Mapping):
            data = {**data, "aiGatewayId": data["aiGateway"].get("id")}
        return super().to_internal_value(data)

    def validate_fallbackGatewayId(self, gateway_id: Any) -> Any:
        return self.validate_aiGatewayId(gateway_id)

    def validate_aiGatewayId(self, gateway_id: Any) -> Any:
        if not Gateway.objects.filter(pk=gateway_id).exists():
            raise serializers.ValidationError("No gateway has this id.")
        return gateway_id


class ClientChange(Client):
    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # Not `partial`, which would also excuse a suggestion from having its prompt.
        fields = super().get_fields()
        fields["name"].required = False
        return fields

    def to_internal_value(self, data: Any) -> Any:
        if nulls := [name for name in ("name", "aiGatewayId") if data.get(name, "") is None]:
            raise serializers.ValidationError({name: ["This cannot be reset."] for name in nulls})
        return super().to_internal_value(data)


class Clients(Route):
    scopes = ["manage"]
    per_client = True

    @documented("List clients", data=Named(many=True))
    def get(self, request: Request) -> Response:
        return success(Named(access.clients(request).only("name"), many=True).data)

    @documented("Create a client", Client, Created)
    def post(self, request: Request) -> Response:
        access.require_all_clients(request, "create one")
        client, values = ChatClient(), Client.read(request.data)
        if "gateway_id" not in values:
            if not values.get("allow_handoff"):
                raise _no_gateway()
            values["gateway_id"] = Gateway.without_bot().pk
        _check_reach(request, client, values)
        return success({"id": _store(client, values).pk})


class OneClient(Route):
    scopes = ["manage"]
    per_client = True

    @documented("View a client", data=Client)
    def get(self, request: Request, id: str) -> Response:
        return success(Client(find(access.clients(request), id)).data)

    @documented("Replace Open Indexer's fields of a client, and change the others if named", Client)
    def put(self, request: Request, id: str) -> Response:
        return _change(request, id, Client, OPEN_INDEXER_FIELDS)

    @documented("Change the named fields of a client; null resets one", ClientChange)
    def patch(self, request: Request, id: str) -> Response:
        emptied = [
            str(field.source)
            for name, group in GROUPS.items()
            if request.data.get(name, {}) is None
            for field in group().fields.values()
        ]
        return _change(request, id, ClientChange, emptied)

    @documented("Delete a client and its sessions")
    def delete(self, request: Request, id: str) -> Response:
        find(access.clients(request), id).delete()
        return success(message="Web client deleted.")


@transaction.atomic
def _change(request: Request, id: str, body: type[Client], reset: Iterable[str]) -> Response:
    """Fields in `reset`, and those given as null, return to their defaults unless given a value."""
    client = find(access.clients(request).select_for_update(no_key=True), id)
    given = body.read(request.data)
    if body is Client and "gateway_id" not in given and not client.is_live_chat:
        raise _no_gateway()
    values = {name: _default(name) for name in (*reset, *_nulls(body(), request.data))} | given
    _check_reach(request, client, values)
    _store(client, values)
    return success(message="Web client updated successfully.")


def _no_gateway() -> serializers.ValidationError:
    return serializers.ValidationError({"aiGatewayId": ["This field is required."]})


def _check_reach(request: Request, client: ChatClient, values: Mapping[str, Any]) -> None:
    """Some fields lead beyond the client, or to what is said in its chats."""
    if values.get("gateway_id", client.gateway_id) != client.gateway_id:
        access.require_all_clients(request, "change a client's gateway")
    if values.get("fallback_gateway_id") not in (None, client.fallback_gateway_id):
        access.require_all_clients(request, "choose a client's fallback")
    if values.get("custom_scripts", "") not in ("", client.custom_scripts):
        # They run on the origin that all clients' talk pages share.
        access.require_all_clients(request, "change customScripts")
    if set(values.get("alert_addresses", ())) - set(client.alert_addresses):
        access.require(request, "inbox", to="add alertAddresses")


def _nulls(body: Body, data: Mapping[str, Any]) -> Iterator[str]:
    for name, field in body.fields.items():
        if name not in data or field.read_only or field.required:
            continue
        if isinstance(field, Body) and field.source == "*":
            yield from _nulls(field, data[name] or {})
        elif data[name] is None:
            yield str(field.source)


def _default(name: str) -> Any:
    field = ChatClient._meta.get_field(name)
    return field.get_default() if isinstance(field, Field) else []


@transaction.atomic
def _store(client: ChatClient, values: dict[str, Any]) -> ChatClient:
    lists = {name: values.pop(name) for name in ("suggestion_buttons", "teasers") if name in values}
    for name, value in values.items():
        setattr(client, name, value)
    if "fallback_gateway_id" in values and (problem := client.fallback_problem()):
        raise serializers.ValidationError({"fallbackGatewayId": [problem]})
    client.save()
    for name, items in lists.items():
        rows = getattr(client, name)
        rows.all().delete()
        rows.bulk_create(rows.model(client=client, **item) for item in items)
    return client
