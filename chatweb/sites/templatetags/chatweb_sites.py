"""`{% load chatweb_sites %}`"""

from typing import Any

from django import template

from chatweb.knowledge.models import Collection
from chatweb.permissions import may
from chatweb.sites import access
from chatweb.sites.models import Site
from chatweb.sites.progress import progress

register = template.Library()


@register.inclusion_tag("chatweb/admin/sites_panel.html", takes_context=True)
def chatweb_sites(context: template.Context, collection: Collection | None) -> dict[str, Any]:
    if not collection:
        return {}
    request = context["request"]
    sites = Site.objects.filter(collection=collection) if may(request, "view", Site) else []
    return {
        "collection": collection,
        "states": [progress(site) for site in sites],
        "may_add": access.may_add(request),
        "may_refresh": access.may_change(request),
    }
