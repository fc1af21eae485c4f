"""Routes by which the owner's own help desk does what the inbox does."""

from typing import Any, ClassVar

import msgspec
from django.db.models import Exists, F, OuterRef
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from rest_framework import exceptions, parsers, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.conversations import desk
from chatweb.conversations.models import Case
from chatweb.conversations.models.case import STATUSES, CaseQuerySet
from chatweb.conversations.rules.commands import Act
from chatweb.conversations.rules.records import Agent
from chatweb.conversations.storage import erasure, lines
from chatweb.events.blocks import Attachment
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS
from chatweb.events.messages import WITH_STAFF
from chatweb.files.reading import MAX_FILE_BYTES

from . import access
from .base import Route, documented, find, success
from .fields import Body
from .messages import MessagePosted
from .refusals import as_api_errors


class Listed(Body):
    id = serializers.UUIDField()
    session_id = serializers.UUIDField()
    client_id = serializers.UUIDField()
    status = serializers.ChoiceField(list(STATUSES))
    tag = serializers.CharField(allow_blank=True)
    title = serializers.CharField(source="details.title", help_text="The first words.")
    agent = serializers.CharField(source="agent_name", allow_blank=True)
    waiting_since = serializers.DateTimeField(allow_null=True)
    active_at = serializers.DateTimeField()
    rating = serializers.BooleanField(allow_null=True, help_text="True if it was good.")
    live = serializers.BooleanField(help_text="Whether the visitor still has the conversation.")


class FormAnswer(Body):
    label = serializers.CharField()  # type: ignore[assignment]
    value = serializers.CharField()


class Viewed(Listed):
    language = serializers.CharField(source="details.language")
    time_zone = serializers.CharField(source="details.timezone")
    page = serializers.JSONField(source="visitor_page", allow_null=True)
    profile = serializers.DictField(source="details.profile")
    answers = FormAnswer(many=True, help_text="To the form before the chat. Not verified.")
    address = serializers.CharField(source="details.address")
    comment = serializers.CharField(source="details.comment")
    messages = serializers.ListField(child=serializers.DictField(), help_text="As in a snapshot.")
    notes = serializers.ListField(child=serializers.DictField())


class InboxFilter(Body):
    status = serializers.ChoiceField(list(STATUSES), required=False, allow_blank=True)
    client_id = serializers.UUIDField(required=False)
    tag = serializers.CharField(required=False, max_length=255)
    limit = serializers.IntegerField(default=100, min_value=1, max_value=1000)
    offset = serializers.IntegerField(default=0, min_value=0, max_value=10**9)


class Taking(Body):
    author = serializers.CharField(max_length=200, help_text="The name that the visitor sees.")
    force = serializers.BooleanField(default=False, help_text="Also from whoever has the chat.")

    def validate_author(self, name: str) -> str:
        """Invisible characters could reorder what is around it. Scripts need joiners."""
        name = "".join(c for c in name if c.isprintable() or c in "\u200c\u200d").strip()
        if not name.strip("\u200c\u200d"):
            raise serializers.ValidationError("This field may not be blank.")
        return name


class Reply(Taking):
    id = serializers.CharField(max_length=128, help_text="Yours. A repeat changes nothing.")
    text = serializers.CharField(
        max_length=MAX_MESSAGE_CHARACTERS,
        trim_whitespace=False,
        allow_blank=True,
        default="",
        help_text="Markdown.",
    )
    files = serializers.ListField(
        child=serializers.CharField(max_length=64), default=list, help_text="Ids of uploads."
    )
    note = serializers.BooleanField(default=False, help_text="For staff only.")

    def to_internal_value(self, data: Any) -> Any:
        # A note under another help desk's name for it must not go to the visitor.
        if misnamed := [name for name in ("private", "internal", "isNote") if data.get(name)]:
            raise serializers.ValidationError({misnamed[0]: ['Write "note": true.']})
        return super().to_internal_value(data)


class FileUpload(Body):
    file = serializers.FileField(max_length=1000)


class FileAdded(Body):
    id = serializers.UUIDField()
    name = serializers.CharField()


class Erasure(Body):
    tag = serializers.CharField(max_length=255)
    client_id = serializers.UUIDField(required=False)


class Erased(Body):
    sessions = serializers.IntegerField()
    conversations = serializers.IntegerField(help_text="Those that staff could read.")


class InboxRoute(Route):
    scopes = ["inbox"]
    per_client = True


class Inbox(InboxRoute):
    @documented("List what staff may read", None, Listed(many=True), InboxFilter)
    def get(self, request: Request) -> Response:
        """Chats that staff have or should take come longest wait first, and others newest first."""
        wanted = InboxFilter.read(request.query_params.dict())
        start, limit = wanted.pop("offset"), wanted.pop("limit")
        # Asked row by row, or SQLite finds all that are readable and then sorts them.
        found = Case.objects.filter(Exists(_cases(request).filter(pk=OuterRef("pk"))))
        found = found.filter(**{name: value for name, value in wanted.items() if value})
        queue = [F("waiting_since").asc(nulls_last=True)] * (wanted.get("status") in WITH_STAFF)
        found = found.order_by(*queue, "-active_at")
        return success(Listed(found[start : start + limit], many=True).data)


class OneCase(InboxRoute):
    @documented("View a conversation, with its messages and notes", data=Viewed)
    def get(self, request: Request, id: str) -> Response:
        case: Any = find(_cases(request), id)
        case.visitor_page = msgspec.to_builtins(case.details.page)
        case.answers = [{"label": label, "value": value} for label, value in case.details.answers]
        case.messages, case.notes = [], []
        for line in case.readable_lines():
            message = msgspec.to_builtins(lines.entry(line).message)
            (case.notes if line.note else case.messages).append(message)
        return success(Viewed(case).data)


class Replies(InboxRoute):
    @documented("Take the chat and reply, or add a note", Reply, MessagePosted)
    def post(self, request: Request, id: str) -> Response:
        case, body = find(_cases(request), id), Reply.read(request.data)
        said = Agent(body["author"]), body["id"], body["text"], body["files"]
        with as_api_errors():
            sent = desk.note(case, *said) if body["note"] else desk.say(case, *said, body["force"])
        return success({"messageId": sent})


class Take(InboxRoute):
    @documented("Take the chat; 409 if someone has it", Taking)
    def post(self, request: Request, id: str) -> Response:
        case, body = find(_cases(request), id), Taking.read(request.data)
        with as_api_errors():
            desk.act(case, "take", Agent(body["author"]), force=body["force"])
        return success(message="Taken.")


class Ending(InboxRoute):
    act: ClassVar[Act]

    def end(self, request: Request, id: str, done: str) -> Response:
        with as_api_errors():
            desk.act(find(_cases(request), id), self.act, Agent(""))
        return success(message=done)


class Release(Ending):
    act = "release"

    @documented("Hand the chat back to the bot")
    def post(self, request: Request, id: str) -> Response:
        return self.end(request, id, "Handed back.")


class Close(Ending):
    act = "close"

    @documented("Close the chat, and ask for a rating")
    def post(self, request: Request, id: str) -> Response:
        return self.end(request, id, "Closed.")


class Files(InboxRoute):
    parser_classes = [parsers.MultiPartParser]

    @documented("Upload a file for a reply or a note", FileUpload, FileAdded)
    def post(self, request: Request, id: str) -> Response:
        case, file = find(_cases(request), id), FileUpload.read(request.FILES.dict())["file"]
        with as_api_errors():
            added: Attachment = desk.attach(case, file.name, file.read(MAX_FILE_BYTES + 1))
        return success(FileAdded(added).data)


class OneFile(InboxRoute):
    @documented("Download a file; of a visitor's document, its text", data=bytes)
    def get(self, request: Request, id: str, file_id: str) -> Any:
        if (file := desk.file(find(_cases(request), id), file_id)) is None:
            raise exceptions.NotFound("This conversation has no such file.")
        disposition = content_disposition_header(True, file.name)
        return HttpResponse(
            file.data, file.media_type, headers={"Content-Disposition": disposition}
        )


class Erase(InboxRoute):
    @documented("Erase all that is stored about a tag", Erasure, Erased)
    def post(self, request: Request) -> Response:
        body = Erasure.read(request.data)
        clients = access.client_ids(request)
        if "client_id" in body:
            clients = [find(access.clients(request), body["client_id"]).pk]
        return success(erasure.erase_tag(body["tag"], clients))


def _cases(request: Request) -> CaseQuerySet:
    return access.within(request, Case.objects.readable())
