"""Routes for the websites that a collection imports."""

from django.core.exceptions import ValidationError
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from chatweb.knowledge.models import Collection
from chatweb.sites import limits, rounds
from chatweb.sites.models import Site, Status, first_address

from .base import Route, documented, find, success
from .fields import Body, Created


class SiteBody(Body):
    url = serializers.CharField(max_length=limits.MAX_URL_CHARACTERS)
    max_pages = serializers.IntegerField(required=False, min_value=1, max_value=limits.MAX_PAGES)

    def validate_url(self, url: str) -> str:
        try:
            return first_address(url)
        except ValidationError as error:
            raise serializers.ValidationError(error.messages) from None


class SiteView(Body):
    id = serializers.UUIDField()
    url = serializers.CharField()
    status = serializers.ChoiceField(Status.values)
    pages = serializers.IntegerField(source="page_count")
    note = serializers.CharField(allow_blank=True)


class Sites(Route):
    scopes = ["knowledge"]

    @documented("List a collection's websites", data=SiteView(many=True))
    def get(self, request: Request, id: str) -> Response:
        return success(SiteView(_collection(id).sites.all(), many=True).data)

    @documented("Import a website, or read it again", SiteBody, Created)
    def post(self, request: Request, id: str) -> Response:
        return success({"id": rounds.add(_collection(id), **SiteBody.read(request.data)).pk})


class OneSite(Route):
    scopes = ["knowledge"]

    @documented("Remove a website and its pages")
    def delete(self, request: Request, id: str, site_id: str) -> Response:
        _site(id, site_id).delete()
        return success(message="Website deleted.")


class SiteRefresh(Route):
    scopes = ["knowledge"]

    @documented("Read a website again")
    def post(self, request: Request, id: str, site_id: str) -> Response:
        rounds.refresh(_site(id, site_id))
        return success(message="The website is being read.")


def _collection(pk: str) -> Collection:
    return find(Collection.objects.all(), pk)


def _site(collection_id: str, pk: str) -> Site:
    return find(_collection(collection_id).sites.all(), pk)
