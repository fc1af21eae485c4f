"""Takes, stores and names a client's uploaded logo."""

import hashlib

from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse

from chatweb.files.types import ReadFile

from . import links
from .models import ChatClient, Logo


@transaction.atomic
def store(client: ChatClient, picture: ReadFile | None) -> None:
    """In place of the saved client's logo or logo address. None removes an uploaded one."""
    if picture:
        content = {"media_type": picture.media_type, "data": picture.data}
        Logo.objects.update_or_create(content, client=client)
        client.logo_digest = hashlib.sha256(picture.data).hexdigest()[:16]
        client.logo_image_url = ""
    else:
        Logo.objects.filter(client=client).delete()
        client.logo_digest = ""
    client.save(update_fields=["logo_digest", "logo_image_url"])


def address_replaces_upload(instance: ChatClient, **_: object) -> None:
    """After any save, so that an address has its effect whoever sets it."""
    if instance.logo_image_url and instance.logo_digest:
        store(instance, None)


def url(request: HttpRequest | None, client: ChatClient) -> str:
    if client.logo_image_url or not client.logo_digest:
        return client.logo_image_url
    return links.join(links.base_url(request), path(client))


def path(client: ChatClient) -> str:
    return f"{reverse('chatweb:logo', args=[client.pk])}?v={client.logo_digest}"
