"""The route by which the site's server speaks first."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.conversations import posting
from chatweb.conversations.rules import markup
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS

from .base import Route, documented, find, success
from .fields import Body
from .refusals import as_api_errors
from .sessions import active_sessions


def _visible(text: str) -> None:
    if not markup.text(text).strip():
        raise serializers.ValidationError("This field may not be blank.")


class MessageRequest(Body):
    id = serializers.CharField(max_length=128, help_text="Yours. A repeat changes nothing.")
    text = serializers.CharField(
        max_length=MAX_MESSAGE_CHARACTERS,
        trim_whitespace=False,
        validators=[_visible],
        help_text="Markdown.",
    )


class MessagePosted(Body):
    message_id = serializers.CharField()


class Messages(Route):
    scopes = ["sessions"]
    per_client = True

    @documented("Speak as the bot, in the newest conversation", MessageRequest, MessagePosted)
    def post(self, request: Request, id: str, session_id: str) -> Response:
        session = find(active_sessions(request, id).select_related("client"), session_id)
        body = MessageRequest.read(request.data)
        with as_api_errors():
            return success({"messageId": posting.post(session, body["id"], body["text"])})
