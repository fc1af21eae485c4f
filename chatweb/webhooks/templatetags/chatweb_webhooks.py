"""`{% load chatweb_webhooks %}`"""

from typing import Any

from django import template

from chatweb.webhooks.models import Webhook

register = template.Library()


@register.inclusion_tag("chatweb/admin/failing_webhooks.html", takes_context=True)
def chatweb_failing_webhooks(context: template.Context) -> dict[str, Any]:
    may = context["perms"]["chatweb_webhooks"]
    allowed = may["view_webhook"] or may["change_webhook"]
    return {"webhooks": Webhook.objects.troubled() if allowed else ()}
