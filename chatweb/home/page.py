"""The first page."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse

from chatweb.clients.models import ChatClient
from chatweb.conversations import access
from chatweb.permissions import may


def sees_chats(request: HttpRequest) -> bool:
    return may(request, "view", ChatClient) or access.may_answer(request.user)


def show(request: HttpRequest) -> HttpResponse:
    context = admin.site.each_context(request) | {"title": "Your chats"}
    return TemplateResponse(request, "chatweb/admin/index.html", context)
