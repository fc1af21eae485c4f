"""A row of each kind that the admin shows, so that no page is looked at while it is empty."""

from datetime import timedelta

from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.auth.models import Group, User
from django.utils import timezone

from chatweb.clients.models import ApiKey, Session
from chatweb.conversations.models import Case, Conversation
from chatweb.conversations.rules.records import Backstage, Entry
from chatweb.events.blocks import Text
from chatweb.events.messages import Message
from chatweb.gaps.models import Check, Checklist
from chatweb.inbox.models import SavedReply
from chatweb.jobs.models import Job
from chatweb.knowledge.models import Collection
from chatweb.sites.models import Site
from chatweb.webhooks import managing
from chatweb.webhooks.models import Webhook

from .rows import new_client, say, store

FAQ = "## How much is delivery?\n\nIt is free from 40 euros.\n\n## Can I return a plant?\n\nYes."


def miss(chat, question, tag=""):
    """A visitor asks, and the bot has no answer. Returns the case, if staff may read it."""
    session = Session.objects.open(chat, tag=tag)
    say(session, question)
    blocks = [Text("I found nothing about that.", "plain")]
    reply = Message("reply", "bot", blocks, timezone.now(), turn=question)
    return store(session, Entry(reply, Backstage(unanswered=True)))


def fill(model, keeper):
    """Takes the settings of a model and of a vendor that keeps sessions. Returns a row by model."""
    now, own_address = timezone.now(), model["baseAddress"]
    collection = Collection.objects.create(name="Garden shop")
    document = collection.put("faq.md", text=FAQ)
    site = Site.objects.create(
        collection=collection, url=f"{own_address}/help/", status="failed", note="It answered 503."
    )
    checklist, _ = Checklist.objects.get_or_create(collection=collection)
    checklist.checks.create(question="Is delivery free?", state=Check.State.BROKEN, broken_at=now)

    tools = [{"name": "find_order", "description": "Finds an order.", "callbackUrl": own_address}]
    settings = {"knowledgeCollectionId": str(collection.pk), "protocolFunctions": tools}
    chat = new_client("openai", model | settings, history="review", allow_anonymous=True)
    chat.name, chat.allow_handoff, chat.messages_per_day = "Garden help", True, 500
    chat.primary_color, chat.tag_seen_at, chat.tag_seen_on = "#15803d", now, "https://shop.example"
    chat.save()
    chat.suggestion_buttons.create(label="Delivery", prompt="How much is delivery?")
    chat.teasers.create(text="Looking for a plant?")
    chat.gateway.failures.create(detail="The model answered HTTP 500.")
    for ago in range(30):
        number = 12 + ago * 7 % 23
        chat.daily_counts.create(
            day=now.date() - timedelta(days=ago),
            conversations=number,
            messages=3 * number,
            unanswered=number // 5,
            replies=3 * number,
            reply_milliseconds=2100 * number,
        )
    other = new_client("plugix", keeper, allow_anonymous=True)
    miss(chat, "Do you deliver to Norway?")
    case = miss(chat, "My fern arrived broken, what now?", tag="customer-17")
    waiting = {"status": "waiting", "waiting_since": now - timedelta(minutes=4)}
    Case.objects.filter(pk=case.pk).update(**waiting)

    webhook = Webhook()
    managing.create(webhook, {"name": "Our CRM", "url": own_address, "events": []})
    owner = User.objects.get(is_superuser=True)
    LogEntry.objects.log_actions(owner.pk, [chat], CHANGE, "Changed the name.")
    rows = [
        *(chat, chat.gateway, case.session, collection, document, site, webhook, owner),
        Conversation.objects.get(pk=case.conversation),
        webhook.deliveries.create(event="message.created", status="failed", sealed_payload=b""),
        ApiKey.objects.create(name="Shop back end"),
        Job.objects.create(name="mail.alert", due_at=None, last_error="The server refused."),
        SavedReply.objects.create(short="thanks", text="Thank you for waiting."),
        Group.objects.first(),
    ]
    return {type(row): row for row in rows} | {"other chat": other, "keeper": other.gateway}
