"""The routes inside the admin. Their code is loaded when it is first asked for."""

from django.contrib import admin
from django.db import transaction
from django.urls import URLPattern, path

from chatweb import admin_pages

from . import rights


def _routes() -> list[URLPattern]:
    views = admin_pages.lazy_views("chatweb.gaps")
    # A project's ATOMIC_REQUESTS would lock SQLite while a model is waited for.
    page = transaction.non_atomic_requests(admin.site.admin_view(views))
    return [
        path("questions/", page, {"view": "question_views.show"}, "chatweb_gaps"),
        path("questions/answer/", page, {"view": "question_views.answer"}, "chatweb_gaps_answer"),
        path(
            "questions/dismiss/", page, {"view": "question_views.dismiss"}, "chatweb_gaps_dismiss"
        ),
        path("checks/<uuid:pk>/", page, {"view": "check_views.results"}, "chatweb_checks"),
        path(
            "checks/<uuid:pk>/change/", page, {"view": "check_views.act"}, "chatweb_checks_change"
        ),
    ]


admin_pages.add_routes(_routes)
admin_pages.add_link("chatweb_knowledge", "Missed questions", "admin:chatweb_gaps", rights.may_list)
