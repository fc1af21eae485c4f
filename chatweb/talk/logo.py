"""A client's uploaded logo, which is public."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from chatweb.clients.models import Logo

HEADERS = {
    # Without the files extra, it is served as it was uploaded.
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "cross-origin",
}


@require_safe
def serve(request: HttpRequest, id: UUID) -> HttpResponse:
    """Any address gives the present logo, and the one with its digest may be kept for good."""
    logo = get_object_or_404(Logo.objects.select_related("client"), pk=id)
    current = request.GET.get("v") == logo.client.logo_digest
    keep = "public, max-age=31536000, immutable" if current else "public, max-age=300"
    headers = HEADERS | {"Cache-Control": keep}
    return HttpResponse(bytes(logo.data), logo.media_type, headers=headers)
