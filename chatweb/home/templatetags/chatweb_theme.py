"""`{% load chatweb_theme %}`, for the stand-alone admin's frame."""

from django import template

from chatweb.home import places
from chatweb.home.navigation import Navigation, navigation

register = template.Library()


@register.simple_tag(takes_context=True)
def chatweb_navigation(context: template.Context) -> Navigation:
    return navigation(places.read(context["available_apps"]), context["request"].path)
