from django.contrib import admin
from django.db import transaction
from django.urls import URLPattern, path
from django.views.decorators.debug import sensitive_post_parameters

from chatweb import admin_pages

from .access import may_set_up


def _routes() -> list[URLPattern]:
    views = admin_pages.lazy_views("chatweb.onboarding.views")
    # A transaction would stay open while a site or a model answers.
    page = transaction.non_atomic_requests(
        admin.site.admin_view(sensitive_post_parameters()(views))
    )
    return [
        path("setup/", page, {"view": "enter"}, "chatweb_setup"),
        path("setup/progress/", page, {"view": "progress"}, "chatweb_setup_progress"),
        path("setup/<uuid:pk>/site/", page, {"view": "site"}, "chatweb_setup_site"),
        path("setup/<uuid:pk>/answers/", page, {"view": "answers"}, "chatweb_setup_answers"),
        path("setup/<uuid:pk>/models/", page, {"view": "models"}, "chatweb_setup_models"),
    ]


admin_pages.add_routes(_routes)
admin_pages.add_link("chatweb_onboarding", "Set up a chat", "admin:chatweb_setup", may_set_up)
