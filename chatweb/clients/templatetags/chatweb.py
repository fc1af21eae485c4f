"""`{% load chatweb %}`"""

from typing import Any

from django import template
from django.utils.safestring import SafeString

from chatweb.clients import links

__all__ = ["chatweb_script", "register"]

register = template.Library()


@register.simple_tag(takes_context=True)
def chatweb_script(context: template.Context, client: Any = None, **options: Any) -> SafeString:
    """The script tag. Options become data attributes, except `nonce`, which is the tag's own."""
    return links.script_tag(context.get("request"), client=getattr(client, "pk", client), **options)
