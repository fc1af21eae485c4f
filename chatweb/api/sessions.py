"""Routes for sessions."""

from typing import Any

import msgspec
from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.clients import links
from chatweb.clients.models import Session
from chatweb.clients.models.session import MAX_SECONDS, MIN_SECONDS
from chatweb.vendors.settings import check_address

from . import access
from .base import Route, documented, find, success
from .fields import Body

MAX_IDENTITY_BYTES = 64_000


def _small(value: dict[str, Any]) -> None:
    if len(msgspec.json.encode(value)) > MAX_IDENTITY_BYTES:
        raise serializers.ValidationError(f"This object is over {MAX_IDENTITY_BYTES} bytes.")


def _web_address(value: str) -> None:
    try:
        check_address(value)
    except ValueError as error:
        raise serializers.ValidationError(str(error)) from None


class SessionRequest(Body):
    extra_context = serializers.CharField(
        required=False, allow_blank=True, trim_whitespace=False, max_length=200_000
    )
    context_location = serializers.CharField(
        required=False,
        allow_blank=True,
        max_length=2000,
        validators=[_web_address],
        help_text="An address whose text is added to the context at each message.",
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


class SessionOpened(Body):
    session_id = serializers.UUIDField()
    access_key = serializers.CharField()
    talk_url = serializers.CharField()


class SessionView(Body):
    session_id = serializers.UUIDField(source="pk")
    tag = serializers.CharField(allow_blank=True)
    anonymous = serializers.BooleanField()
    created_at = serializers.DateTimeField()
    expires_at = serializers.DateTimeField()


class SessionFilter(Body):
    tag = serializers.CharField(required=False, max_length=255)
    limit = serializers.IntegerField(default=100, min_value=1, max_value=1000)
    offset = serializers.IntegerField(default=0, min_value=0, max_value=10**9)


class OneSession(Route):
    scopes = ["sessions"]
    per_client = True

    @documented("View a session", data=SessionView)
    def get(self, request: Request, id: str, session_id: str) -> Response:
        return success(SessionView(find(active_sessions(request, id), session_id)).data)

    @documented("Revoke a session and erase its conversations")
    def delete(self, request: Request, id: str, session_id: str) -> Response:
        find(active_sessions(request, id), session_id).delete()
        return success(message="Session revoked.")


class Sessions(Route):
    scopes = ["sessions"]
    per_client = True

    @documented("List active sessions, newest first", None, SessionView(many=True), SessionFilter)
    def get(self, request: Request, id: str) -> Response:
        wanted = SessionFilter.read(request.query_params.dict())
        if "tag" not in wanted:
            # A tag opens its visitor's chat, so a shop's key must not learn them all.
            access.require(request, "manage", "inbox", to="list sessions without a tag")
        start, limit = wanted.pop("offset"), wanted.pop("limit")
        sessions = active_sessions(request, id).filter(**wanted).order_by("-created_at")
        return success(SessionView(sessions[start : start + limit], many=True).data)

    @documented("Open a session, or renew the tag's", SessionRequest, SessionOpened)
    def post(self, request: Request, id: str) -> Response:
        client = find(access.clients(request), id)
        session = Session.objects.open(client, **SessionRequest.read(request.data))
        return success(
            {
                "sessionId": session.pk,
                "accessKey": session.access_key,
                "talkUrl": links.talk_url(request, session),
            }
        )


def active_sessions(request: Request, client_id: str) -> QuerySet[Session]:
    return Session.objects.active().filter(client=find(access.clients(request), client_id))
