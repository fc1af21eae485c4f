"""For a Django project that mounts chatweb."""

from typing import Any
from uuid import UUID

from .clients.models import ChatClient, Session

__all__ = ["session_for_user"]


def session_for_user(client: ChatClient | UUID | str, user: Any, **options: Any) -> Session:
    """The user's session with this client, made or renewed. Its `access_key` opens the chat.

    Options: `expires`, `extra_context`, `context_location`, `profile`, `variables`, `user_token`.
    """
    if not user.is_authenticated:
        raise ValueError("The user is not logged in. For anonymous visitors, use data-client.")
    if not isinstance(client, ChatClient):
        client = ChatClient.objects.get(pk=client)
    return Session.objects.open(client, tag=f"user:{user.pk}", **options)
