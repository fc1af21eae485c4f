"""`{% load chatweb %}`"""

from typing import Any

from django import template
from django.utils.safestring import SafeString

from chatweb.clients import links
from chatweb.clients.models import ChatClient
from chatweb.clients.preview import may_try

__all__ = ["chatweb_preview", "chatweb_script", "register"]

register = template.Library()


@register.simple_tag(takes_context=True)
def chatweb_script(context: template.Context, client: Any = None, **options: Any) -> SafeString:
    """The script tag. Options become data attributes, except `nonce`, which is the tag's own."""
    return links.script_tag(context.get("request"), client=getattr(client, "pk", client), **options)


@register.inclusion_tag("chatweb/admin/preview.html", takes_context=True)
def chatweb_preview(
    context: template.Context, client: ChatClient | None, form: str = ""
) -> dict[str, Any]:
    """For admin pages: the saved client's chat, explained. `form` is a client form's id."""
    return {"client": client, "form": form, "chats": client and may_try(context["request"])}
