"""The reports' page, and its tables as files."""

from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils import timezone

from chatweb import spreadsheets
from chatweb.clients.models import DailyCount, Gateway
from chatweb.gaps import rights
from chatweb.knowledge.models import Document
from chatweb.permissions import may

from . import exports, measures, wording
from .figures import Report, Scope, Spending, most_used
from .forms import PRESETS, ScopeForm

DOCUMENTS_SHOWN = 10
_TABLES = {"days": exports.days, "costs": exports.costs, "documents": exports.documents}


def show(request: HttpRequest) -> HttpResponse:
    table = request.GET.get("csv", "")
    if not may(request, "view", DailyCount):
        raise PermissionDenied
    if table == "documents" and not may(request, "view", Document):
        raise PermissionDenied
    form = ScopeForm(request.GET)
    if form.is_valid() and table and table not in _TABLES:
        form.add_error(None, f"The files to download are: {', '.join(_TABLES)}.")
    client = form.cleaned_data.get("client")
    chosen = {"client": client.pk} if client else {}
    context = admin.site.each_context(request) | {
        "title": "Reports",
        "form": form,
        "presets": [
            (days, name, urlencode(chosen | {"days": days})) for days, name in PRESETS.items()
        ],
    }
    if form.errors:
        return TemplateResponse(request, "chatweb/admin/reports.html", context, status=400)
    scope = Scope(client, period := form.cleaned_data["period"])
    if table:
        name = f"report-{table}-{period.first}-{period.last}"
        return spreadsheets.download(name, _TABLES[table](scope))
    chosen |= {"from": period.first, "to": period.last}
    context |= _contents(request, scope) | {
        "form": ScopeForm(initial=chosen),
        "query": urlencode(chosen),
        "current_preset": period.days if period.last == timezone.now().date() else 0,
    }
    return TemplateResponse(request, "chatweb/admin/reports.html", context)


def _contents(request: HttpRequest, scope: Scope) -> dict[str, Any]:
    report = Report(scope)
    return {
        "scope": scope,
        "quiet": not any(report.total.counts.values()),
        "headlines": measures.headlines(report.total),
        "charts": measures.Charts(report).all(),
        "spending": [*map(_spending_row, report.spending)],
        "lists_missed": rights.may_list(request),
        "may_price": may(request, "change", Gateway),
        "documents": _document_rows(scope) if may(request, "view", Document) else None,
    }


def _spending_row(spent: Spending) -> dict[str, Any]:
    return {
        "gateway": spent.gateway,
        "priced": spent.cost is not None,
        "tokens_in": wording.number(spent.input_tokens),
        "tokens_out": wording.number(spent.output_tokens),
        "cost": wording.money(spent.cost, spent.gateway.currency if spent.gateway else ""),
    }


def _document_rows(scope: Scope) -> list[dict[str, Any]]:
    uses = most_used(scope, DOCUMENTS_SHOWN)
    return [
        {
            "document": use.document,
            "answers": wording.number(use.answers),
            "width": f"{use.answers / uses[0].answers:.1%}",
        }
        for use in uses
    ]
