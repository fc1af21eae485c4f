"""The links from a client's page to the pages about its chats."""

from collections.abc import Iterator

from django.http import HttpRequest
from django.urls import reverse

from chatweb.clients.models import ChatClient, DailyCount
from chatweb.knowledge.models import Collection
from chatweb.permissions import may


def related_pages(request: HttpRequest, client: ChatClient) -> Iterator[tuple[str, str]]:
    """The title and address of each that this user may open."""
    if _may_read_chats(request, client):
        listing = reverse("admin:chatweb_conversations_conversation_changelist")
        yield "Conversations", f"{listing}?client__id__exact={client.pk}"
        yield "Missed questions", f"{reverse('admin:chatweb_gaps')}?client={client.pk}"
    if may(request, "view", DailyCount):
        yield "Reports", f"{reverse('admin:chatweb_reports')}?client={client.pk}"
    if not may(request, "view", Collection):
        return
    if collection := client.gateway.collection_id:
        yield "Knowledge", reverse("admin:chatweb_knowledge_collection_change", args=[collection])
    else:
        yield "Knowledge", reverse("admin:chatweb_knowledge_collection_changelist")


def _may_read_chats(request: HttpRequest, client: ChatClient) -> bool:
    user = request.user
    if user.has_perm("chatweb_conversations.view_conversation"):
        return True
    assigned = may(request, "change", ChatClient) or client.agents.filter(pk__in=[user.pk]).exists()
    return assigned and user.has_perm("chatweb_conversations.answer_case")
