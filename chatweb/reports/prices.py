"""The page on which the owner says what a gateway's tokens cost."""

from uuid import UUID

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse

from chatweb.clients.models import DailyCount, Gateway
from chatweb.permissions import may

from .forms import PriceForm


def edit(request: HttpRequest, id: UUID) -> HttpResponse:
    if not (may(request, "view", DailyCount) and may(request, "change", Gateway)):
        raise PermissionDenied
    gateway = get_object_or_404(Gateway, pk=id)
    form = PriceForm(request.POST if request.method == "POST" else None, instance=gateway)
    back = f"{reverse('admin:chatweb_reports')}?{request.GET.urlencode()}"
    if form.is_valid():
        # Only these, or an edit of its settings in the meantime would be undone.
        gateway.save(update_fields=list(form.fields))
        admin.site.get_model_admin(Gateway).log_change(request, gateway, "Changed prices.")
        messages.success(request, f"The prices of “{gateway}” are saved.")
        return redirect(back)
    context = {"title": f"Prices of {gateway}", "form": form, "back": back}
    context = admin.site.each_context(request) | context
    return TemplateResponse(request, "chatweb/admin/report_prices.html", context)
