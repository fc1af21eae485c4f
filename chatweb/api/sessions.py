"""Routes for sessions."""

from typing import Any

import msgspec
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.clients import links
from chatweb.clients.models import ChatClient, Session
from chatweb.clients.models.session import MAX_SECONDS, MIN_SECONDS

from .base import Route, find, success
from .fields import Body

MAX_IDENTITY_BYTES = 64_000


def _small(value: dict[str, Any]) -> None:
    if len(msgspec.json.encode(value)) > MAX_IDENTITY_BYTES:
        raise serializers.ValidationError(f"This object is over {MAX_IDENTITY_BYTES} bytes.")


class SessionRequest(Body):
    extra_context = serializers.CharField(
        required=False, allow_blank=True, trim_whitespace=False, max_length=200_000
    )
    expires = serializers.IntegerField(required=False, min_value=MIN_SECONDS, max_value=MAX_SECONDS)
    tag = serializers.CharField(required=False, allow_blank=True, max_length=255)
    profile = serializers.DictField(required=False, validators=[_small])
    variables = serializers.DictField(required=False, validators=[_small])
    user_token = serializers.CharField(required=False, allow_blank=True, max_length=16_000)

    def to_internal_value(self, data: Any) -> Any:
        # Open Indexer's page calls the tag `userTag` in places.
        tag = data.get("userTag") if data.get("tag") is None else data["tag"]
        return super().to_internal_value({**data, "tag": tag})


class Sessions(Route):
    def post(self, request: Request, id: str) -> Response:
        client = find(ChatClient.objects.all(), id)
        session = Session.objects.open(client, **SessionRequest.read(request.data))
        return success(
            {
                "sessionId": session.pk,
                "accessKey": session.access_key,
                "talkUrl": links.talk_url(request, session),
            }
        )
