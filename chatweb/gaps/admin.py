from collections.abc import Callable

from django.contrib import admin
from django.db import transaction
from django.http import HttpResponse
from django.urls import URLPattern, path

from chatweb import admin_pages

from . import check_views, question_views, rights


def routes() -> list[URLPattern]:
    def route(address: str, view: Callable[..., HttpResponse], name: str) -> URLPattern:
        # A project's ATOMIC_REQUESTS would lock SQLite while a model is waited for.
        return path(
            address, transaction.non_atomic_requests(admin.site.admin_view(view)), name=name
        )

    return [
        route("questions/", question_views.show, "chatweb_gaps"),
        route("questions/answer/", question_views.answer, "chatweb_gaps_answer"),
        route("questions/dismiss/", question_views.dismiss, "chatweb_gaps_dismiss"),
        route("checks/<uuid:pk>/", check_views.results, "chatweb_checks"),
        route("checks/<uuid:pk>/change/", check_views.act, "chatweb_checks_change"),
    ]


admin_pages.add_routes(routes)
admin_pages.add_link("chatweb_knowledge", "Missed questions", "admin:chatweb_gaps", rights.may_list)
