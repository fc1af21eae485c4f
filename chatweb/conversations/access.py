"""Which of the staff may read and answer whose chats."""

from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import QuerySet

from chatweb.clients.models import ChatClient

ANSWER = "chatweb_conversations.answer_case"
READ_ALL = "chatweb_conversations.view_conversation"
# Whoever has it could make themselves an agent of any client.
_ASSIGN = "chatweb_clients.change_chatclient"


def may_answer(user: Any) -> bool:
    return bool(user.is_active and user.is_staff and user.has_perm(ANSWER))


def answered_by(user: Any) -> QuerySet[ChatClient]:
    if not may_answer(user):
        return ChatClient.objects.none()
    if user.has_perm(_ASSIGN):
        return ChatClient.objects.all()
    return ChatClient.objects.filter(agents=user.pk)


def read_by(user: Any) -> QuerySet[ChatClient]:
    return ChatClient.objects.all() if user.has_perm(READ_ALL) else answered_by(user)


def agents_of(client: ChatClient) -> list[Any]:
    """All who may answer it, whether they are named as its agents or not."""
    users = get_user_model()._default_manager.all()
    # A project's own user model may work this out, and have no such column.
    if any(field.name == "is_staff" for field in users.model._meta.fields):
        users = users.filter(is_staff=True)
    named = set(client.agents.values_list("pk", flat=True))
    return [u for u in users if may_answer(u) and (u.pk in named or u.has_perm(_ASSIGN))]
