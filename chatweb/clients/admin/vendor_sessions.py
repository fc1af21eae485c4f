"""Lists, shows and deletes the conversations that a vendor keeps."""

from typing import Any
from uuid import UUID

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse

from chatweb.clients.connection import call_once
from chatweb.clients.models import Gateway
from chatweb.vendors.errors import VendorError


def vendor_sessions(
    model_admin: admin.ModelAdmin[Gateway], request: HttpRequest, pk: UUID
) -> HttpResponse:
    may_manage = request.user.has_perm("chatweb_clients.manage_vendor_sessions")
    if not (may_manage and model_admin.has_view_or_change_permission(request)):
        raise PermissionDenied
    gateway = get_object_or_404(Gateway, pk=pk)
    if not gateway.keeps_sessions:
        raise Http404
    context: dict[str, Any] = {
        **model_admin.admin_site.each_context(request),
        "title": f"Sessions at the vendor of {gateway}",
        "opts": model_admin.opts,
        "original": gateway,
    }
    try:
        if doomed := request.POST.get("delete"):
            call_once(gateway, lambda adapter: adapter.delete_session(doomed))
            model_admin.log_change(request, gateway, f"Deleted the vendor's session {doomed!r}.")
            model_admin.message_user(request, f"The session {doomed} was deleted.")
            return redirect(request.path)
        if wanted := request.GET.get("session"):
            context["session"] = call_once(gateway, lambda adapter: adapter.read_session(wanted))
        else:
            sessions = call_once(gateway, lambda adapter: adapter.list_sessions())
            context["page"] = Paginator(sessions, 100).get_page(request.GET.get("page"))
    except VendorError as error:
        context["problem"] = error.detail
    return TemplateResponse(request, "chatweb/admin/vendor_sessions.html", context)
