"""Notes when a client's script tag is first loaded on a site."""

import contextlib

from django.core.exceptions import ValidationError
from django.db import DatabaseError, transaction
from django.http import HttpRequest
from django.utils import timezone

from chatweb.clients import validators
from chatweb.clients.models import ChatClient

from .access import Peer, is_ours

MAX_ORIGIN_CHARACTERS = 300


def note(client: ChatClient, request: HttpRequest, is_launcher: bool) -> None:
    """A host project's site shares our origin, but no page of ours has a public launcher."""
    peer = Peer.of(request)
    if is_ours(peer) and not (is_launcher and peer.origin in client.allowed_frame_origins):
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
