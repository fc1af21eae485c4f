"""Notes when a client's script tag is first loaded on a site."""

import contextlib
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.db import DatabaseError, transaction
from django.http import HttpRequest
from django.urls import NoReverseMatch, reverse
from django.utils import timezone

from chatweb.clients import validators
from chatweb.clients.models import ChatClient

from .access import Peer, is_ours

MAX_ORIGIN_CHARACTERS = 300


def note(client: ChatClient, request: HttpRequest) -> None:
    peer = Peer.of(request)
    if is_ours(peer) and not _is_host_page(request.headers.get("Referer", "")):
        return
    try:
        origin = validators.origin(peer.origin)
    except ValidationError:
        return
    if len(origin) > MAX_ORIGIN_CHARACTERS:
        return
    # The chat must load even if nothing can be written. The next page tries again.
    with contextlib.suppress(DatabaseError), transaction.atomic():
        unseen = ChatClient.objects.filter(pk=client.pk, tag_seen_at=None)
        unseen.update(tag_seen_at=timezone.now(), tag_seen_on=origin)


def _is_host_page(referer: str) -> bool:
    """A host project's site shares our origin. Talk pages name no path, as "/" does not."""
    try:
        path = urlsplit(referer).path
        return path not in ("", "/") and not path.startswith(reverse("admin:index"))
    except NoReverseMatch:
        return True
    except ValueError:
        return False
