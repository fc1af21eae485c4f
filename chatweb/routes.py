"""The API and the visitors' routes, for `include()` under any prefix."""

from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.urls import include, path

from .api import urls as api
from .mail import urls as mail
from .talk import urls as talk

__all__ = ["urlpatterns"]

for _route in (*api.urlpatterns, *mail.urlpatterns, *talk.urlpatterns):
    # A host project's LoginRequiredMiddleware and ATOMIC_REQUESTS are not meant for these.
    _route.callback = transaction.non_atomic_requests(login_not_required(_route.callback))

urlpatterns = [path("", include(api)), path("", include(mail)), path("", include(talk))]
