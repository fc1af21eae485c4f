"""What staff may do. As in Django's admin, the right to change includes the right to view."""

from django.db.models import Model
from django.http import HttpRequest


def may(request: HttpRequest, action: str, model: type[Model]) -> bool:
    actions = ("view", "change") if action == "view" else (action,)
    app, name = model._meta.app_label, model._meta.model_name
    return any(request.user.has_perm(f"{app}.{action}_{name}") for action in actions)
