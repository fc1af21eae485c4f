"""The ready-made group, and the name under which its members speak."""

from typing import Any

from django.apps import apps as installed
from django.contrib.auth.management import create_permissions
from django.db.models import Q

from chatweb.conversations.rules.records import Agent

GROUP = "Chat agents"
NAMELESS = "Support"


def as_agent(user: Any) -> Agent:
    """A username that could be an e-mail address or a phone number is not for visitors."""
    first_name = str(getattr(user, "first_name", "") or "").strip()
    username = str(user.get_username())
    if first_name and "@" not in first_name:
        name = first_name
    else:
        name = username if "@" not in username and any(map(str.isalpha, username)) else NAMELESS
    return Agent(name[:200], str(user.pk))


def offer_group(using: str, apps: Any = installed, **_: Any) -> None:
    """Leaves it alone once it is there, also under another name."""
    try:
        groups = apps.get_model("auth", "Group").objects.using(using)
        permissions = apps.get_model("auth", "Permission").objects.using(using)
        apps.get_model("chatweb_inbox", "SavedReply")
    except LookupError:
        return
    for label in ("chatweb_conversations", "chatweb_inbox"):
        create_permissions(installed.get_app_config(label), verbosity=0, using=using, apps=apps)
    answer = permissions.filter(
        content_type__app_label="chatweb_conversations", codename="answer_case"
    )
    replies = permissions.filter(
        content_type__app_label="chatweb_inbox", content_type__model="savedreply"
    )
    if not groups.filter(Q(name=GROUP) | Q(permissions__in=answer)).exists():
        groups.create(name=GROUP).permissions.set([*answer, *replies])
