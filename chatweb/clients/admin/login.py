"""An admin login that cannot be guessed at speed."""

import math
from typing import Any

from django.contrib.admin.forms import AdminAuthenticationForm
from django.core.exceptions import ValidationError
from django.db import transaction

from chatweb.clients.models.meter import Meter, OverQuota, Quota, charge, network_of

__all__ = ["ThrottledLoginForm"]

WINDOW_SECONDS = 900
TRIES_PER_NAME_AND_ADDRESS = 8
TRIES_PER_ADDRESS = 100
# High, since reaching it keeps the real owner out too.
TRIES_PER_NAME = 200


class ThrottledLoginForm(AdminAuthenticationForm):
    def clean(self) -> dict[str, Any]:
        assert self.request is not None
        name = self.cleaned_data.get("username", "").casefold()
        network = network_of(self.request.META.get("REMOTE_ADDR", ""))
        own = Quota(f"login {network} {name}", TRIES_PER_NAME_AND_ADDRESS, WINDOW_SECONDS)
        shared = [
            Quota(f"login address {network}", TRIES_PER_ADDRESS, WINDOW_SECONDS),
            Quota(f"login name {name}", TRIES_PER_NAME, WINDOW_SECONDS),
        ]
        try:
            # Before the password is checked, so that parallel tries count as well.
            with transaction.atomic():
                charge([own, *shared])
        except OverQuota as over:
            minutes = math.ceil(over.retry_after / 60)
            raise ValidationError(f"Too many attempts. Try again in {minutes} min.") from None
        cleaned = super().clean()
        if self.get_user():
            Meter.objects.filter(key=own.key).delete()
        return cleaned
