"""`{% load chatweb_gaps %}`"""

from typing import Any

from django import template

from chatweb.gaps import check_views
from chatweb.knowledge.models import Collection

register = template.Library()


@register.inclusion_tag("chatweb/gaps/checks.html", takes_context=True)
def chatweb_checks(context: template.Context, collection: Collection | None) -> dict[str, Any]:
    request = context["request"]
    if not (collection and check_views.may_see(request)):
        return {}
    return check_views.panel(request, collection)
