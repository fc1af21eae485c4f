"""The inbox's page, and its routes inside the admin."""

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse

from chatweb.conversations import access
from chatweb.conversations.storage.uploads import MAX_PER_MESSAGE
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS
from chatweb.files.reading import MAX_FILE_BYTES
from chatweb.permissions import may

from . import acting, queue, reading
from .agents import as_agent
from .models import SavedReply


def show(request: HttpRequest) -> HttpResponse:
    if not access.may_answer(request.user):
        raise PermissionDenied
    agent = as_agent(request.user)
    replies = reverse("admin:chatweb_inbox_savedreply_changelist")
    setup = {
        "user": agent.user,
        "name": agent.name,
        "inbox": reverse("admin:chatweb_inbox"),
        "base": reverse("chatweb:loader").removesuffix("widget.js"),
        "savedReplies": replies if may(request, "view", SavedReply) else "",
        "limits": {
            "characters": MAX_MESSAGE_CHARACTERS,
            "files": MAX_PER_MESSAGE,
            "fileBytes": MAX_FILE_BYTES,
            "page": queue.PAGE,
            "rows": queue.MAX_ROWS,
            "count": queue.MAX_COUNT,
        },
    }
    context = {"title": "Inbox", "setup": setup, "is_nav_sidebar_enabled": False}
    context = admin.site.each_context(request) | context
    return TemplateResponse(request, "chatweb/admin/inbox.html", context)


def routes() -> list[URLPattern]:
    return [
        path("inbox/", admin.site.admin_view(show), name="chatweb_inbox"),
        path("inbox/cases/", reading.list_cases),
        path("inbox/cases/<uuid:id>/", reading.read_case),
        path("inbox/cases/<uuid:id>/aids/", reading.read_aids),
        path("inbox/cases/<uuid:id>/files/<uuid:file_id>/", reading.read_file),
        path("inbox/cases/<uuid:id>/files/", acting.upload),
        path("inbox/cases/<uuid:id>/messages/", acting.write),
        path("inbox/cases/<uuid:id>/actions/", acting.act),
    ]
