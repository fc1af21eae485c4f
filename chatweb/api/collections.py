"""Routes for knowledge collections and their documents."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import ProtectedError
from rest_framework import parsers, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.knowledge.importing import document_text
from chatweb.knowledge.indexing import status
from chatweb.knowledge.models import Collection, Document
from chatweb.knowledge.search import matches

from .base import Conflict, JsonParser, Route, documented, find, success
from .fields import Body, Created, Named


class CollectionBody(Body):
    name = serializers.CharField(max_length=200)


class DocumentBody(Body):
    """Either `text` in Markdown, or in a multipart form a `file`."""

    name = serializers.CharField(max_length=200, required=False)
    url = serializers.URLField(max_length=2000, allow_blank=True, default="")
    text = serializers.CharField(required=False)
    file = serializers.FileField(required=False, max_length=200)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        file = attrs.pop("file", None)
        if bool(file) == ("text" in attrs) or not (file or "name" in attrs):
            raise serializers.ValidationError("Send a name and a text, or else a file.")
        try:
            return {"name": file.name, **attrs, "text": document_text(file)} if file else attrs
        except ValidationError as error:
            raise serializers.ValidationError({"file": error.messages}) from None


class DocumentSummary(Named):
    url = serializers.CharField(allow_blank=True)
    updated_at = serializers.DateTimeField()


class DocumentView(DocumentSummary):
    text = serializers.CharField()


class Question(Body):
    term = serializers.CharField(max_length=2000)
    top = serializers.IntegerField(default=5, min_value=1, max_value=100)


class Found(Body):
    document_id = serializers.UUIDField()
    title = serializers.CharField()
    text = serializers.CharField()
    url = serializers.CharField(allow_blank=True)
    score = serializers.FloatField(min_value=0, max_value=1)


class CollectionView(Named):
    search = serializers.ChoiceField(["meaning", "words"])
    pending = serializers.IntegerField(help_text="Passages that are not yet searchable by meaning.")


class Collections(Route):
    scopes = ["knowledge"]

    @documented("List collections", data=Named(many=True))
    def get(self, request: Request) -> Response:
        return success(Named(Collection.objects.all(), many=True).data)

    @documented("Create a collection", CollectionBody, Created)
    def post(self, request: Request) -> Response:
        return success({"id": Collection.objects.create(**CollectionBody.read(request.data)).pk})


class OneCollection(Route):
    scopes = ["knowledge"]

    @documented("View a collection", data=CollectionView)
    def get(self, request: Request, id: str) -> Response:
        collection = _collection(id)
        view = {"id": collection.pk, "name": collection.name, **status(collection.pk)._asdict()}
        return success(CollectionView(view).data)

    @documented("Rename a collection", CollectionBody)
    def put(self, request: Request, id: str) -> Response:
        collection = _collection(id)
        collection.name = CollectionBody.read(request.data)["name"]
        collection.save(update_fields=["name"])
        return success(message="Collection updated.")

    @documented("Delete a collection that no gateway uses")
    def delete(self, request: Request, id: str) -> Response:
        try:
            _collection(id).delete()
        except ProtectedError as error:
            users = ", ".join(sorted(map(str, error.protected_objects)))
            raise Conflict(f"These gateways use the collection: {users}.") from None
        return success(message="Collection deleted.")


class Query(Route):
    scopes = ["knowledge"]

    @documented("Search a collection", Question, Found(many=True))
    def post(self, request: Request, id: str) -> Response:
        collection, question = _collection(id), Question.read(request.data)
        rows = [
            {
                "document_id": match.passage.document_id,
                "title": match.passage.title,
                "text": match.passage.text,
                "url": match.passage.document.url,
                "score": round(match.score, 4),
            }
            for match in matches(collection.pk, question["term"], question["top"])
        ]
        return success(Found(rows, many=True).data)


class Documents(Route):
    scopes = ["knowledge"]
    parser_classes = [JsonParser, parsers.MultiPartParser]

    @documented("List documents", data=DocumentSummary(many=True))
    def get(self, request: Request, id: str) -> Response:
        return success(DocumentSummary(_collection(id).documents.defer("text"), many=True).data)

    @documented("Add a document, or replace the one of that name", DocumentBody, Created)
    def post(self, request: Request, id: str) -> Response:
        return success({"id": _collection(id).put(**DocumentBody.read(request.data)).pk})


class OneDocument(Route):
    scopes = ["knowledge"]
    parser_classes = Documents.parser_classes

    @documented("View a document", data=DocumentView)
    def get(self, request: Request, id: str, document_id: str) -> Response:
        return success(DocumentView(_document(id, document_id)).data)

    @documented("Replace a document", DocumentBody)
    def put(self, request: Request, id: str, document_id: str) -> Response:
        old, values = _document(id, document_id), DocumentBody.read(request.data)
        if old.collection.documents.filter(name=values["name"]).exclude(pk=old.pk).exists():
            raise Conflict("Another document in the collection has this name.")
        for name, value in values.items():
            setattr(old, name, value)
        old.save(force_update=True)
        return success(message="Document updated.")

    @documented("Remove a document")
    def delete(self, request: Request, id: str, document_id: str) -> Response:
        _document(id, document_id).delete()
        return success(message="Document deleted.")


def _collection(pk: str) -> Collection:
    return find(Collection.objects.all(), pk)


def _document(collection_id: str, pk: str) -> Document:
    return find(_collection(collection_id).documents.all(), pk)
