"""The demo's login, collection, gateways and clients. What an owner has changed stays."""

import secrets
import uuid
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse

from chatweb import paths
from chatweb.clients import links
from chatweb.clients.models import ChatClient, Gateway
from chatweb.knowledge.erasing import erase
from chatweb.knowledge.models import Collection
from chatweb.onboarding import building, proposing
from chatweb.onboarding.models import Draft
from chatweb.service.secret_keys import generated_secret
from chatweb.sites.models import first_address
from chatweb.webhooks import managing
from chatweb.webhooks.events import EVENTS
from chatweb.webhooks.models import Webhook

from .standins.server import Sandbox

USERNAME = "admin"
# Short, so that the mails come while one is still looking.
WAIT_SECONDS = 20


class Tour(NamedTuple):
    title: str
    color: str
    summary: str
    prompts: tuple[str, ...] = ()


TOURS = {
    "knowledge": Tour(
        "chatweb manual",
        "#4f46e5",
        "Ask a question, and I will quote the manual.",
        ("How do I embed the chat?", "How do I use Ollama?", "How do I create an API key?"),
    ),
    "staff": Tour(
        "Live chat",
        "#15803d",
        "No bot. Write here, and answer in the admin's inbox; mail goes to the console.",
    ),
    "openai": Tour(
        "Model stand-in",
        "#0f766e",
        "Streamed Markdown, tables, code and reasoning.",
        ("Give me the tour", "Show your reasoning", "I want a human"),
    ),
    "shop": Tour(
        "Shop assistant",
        "#b45309",
        "Looks an order up, asks before cancelling it, and calls a function of this page.",
        ("Where is order 1042?", "Cancel order 1042", "Make the page dark", "Call me back"),
    ),
    "boost": Tour("boost.ai stand-in", "#7e22ce", "Consent, maps, cards, thumbs and a human chat."),
    "indigo": Tour(
        "indigo.ai stand-in", "#1d4ed8", "Live generations, carousels, media and links."
    ),
    "flow": Tour("Flow.ai stand-in", "#c2410c", "Every template, delays and unprompted messages."),
    "plugix": Tour(
        "Plugix stand-in",
        "#be185d",
        "Tool calls and a confirmation.",
        ("What is in stock?", "List the orders", "Rewrite the descriptions"),
    ),
}


def demo_id(kind: str, vendor: str = "") -> uuid.UUID:
    return uuid.uuid5(uuid.NAMESPACE_URL, f"chatweb:demo:{kind}:{vendor}")


def admin_password() -> str | None:
    """Makes the login on the first run. None once its password has been changed."""
    path = settings.CHATWEB_DATA_DIR / "demo_password"
    password = generated_secret(path, lambda: secrets.token_hex(9))
    user = User.objects.filter(username=USERNAME).first()
    if user is None:
        User.objects.create_superuser(USERNAME, "admin@example.com", password, first_name="Admin")
    return password if user is None or user.check_password(password) else None


def chat_about(site: str) -> ChatClient:
    """As the set-up makes it, and only once. Raises ValidationError."""
    address = first_address(site)
    chat_id = demo_id("site", address)
    if made := ChatClient.objects.filter(pk=chat_id).first():
        return made
    # Fetching runs an event loop, which must not replace the one that the server will use.
    with ThreadPoolExecutor(1) as thread:
        proposal = thread.submit(proposing.propose, address).result()
    admin_password()
    draft = Draft(owner=User.objects.get(username=USERNAME), client_id=chat_id)
    draft.describe(address, proposal)
    draft.keep()
    return building.build(draft, building.CONTENT_ALONE, "private")


@transaction.atomic
def seed(address: str, sandbox: Sandbox) -> None:
    manual = _manual(address)
    for name, tour in TOURS.items():
        gateway = Gateway.objects.filter(pk=demo_id("gateway", name)).first()
        vendor, parameters = _settings(name, manual, sandbox)
        if gateway is None or _points_at_old_sandbox(gateway, vendor, parameters):
            gateway = gateway or Gateway(demo_id("gateway", name), name=tour.title)
            gateway.configure(vendor, parameters)
            gateway.save()
        look: dict[str, Any] = {"primary_color": tour.color, "hello_sub_label": tour.summary}
        if vendor in ("knowledge", "openai", "staff"):
            look |= {"allow_handoff": True, "wait_seconds": WAIT_SECONDS}
            look["alert_addresses"] = ["admin@example.com"]
        if name == "openai":
            look |= {"input_modes": ["Image", "Audio", "Document"], "allow_thinking": True}
        client, created = ChatClient.objects.get_or_create(
            pk=demo_id("client", name),
            defaults={"name": tour.title, "gateway": gateway, "allow_anonymous": True, **look},
        )
        for prompt in tour.prompts if created else ():
            client.suggestion_buttons.create(label=prompt, prompt=prompt)
    _webhook(f"{sandbox.shop.address}/webhooks")


def _settings(name: str, manual: Collection, sandbox: Sandbox) -> tuple[str, dict[str, Any]]:
    match name:
        case "knowledge":
            return name, {"knowledgeCollectionId": str(manual.pk)}
        case "staff":
            return name, {}
        case "shop":
            return "openai", sandbox.openai.gateway_parameters() | sandbox.shop.gateway_parameters()
    return name, sandbox.vendors[name].gateway_parameters()


def _webhook(url: str) -> None:
    webhook = Webhook.objects.filter(pk=demo_id("webhook")).first()
    if webhook is None:
        events = [event for event in EVENTS if event != "message.created"]
        values = {"name": "The demo's console", "url": url, "events": events}
        managing.create(Webhook(id=demo_id("webhook")), values)
    elif webhook.url != url and webhook.url.endswith("/shop/webhooks"):
        managing.change(webhook, {"url": url})


def _points_at_old_sandbox(gateway: Gateway, vendor: str, parameters: dict[str, Any]) -> bool:
    address = str(gateway.parameters.get("baseAddress"))
    ours = address.startswith("http://127.0.0.1:") and f"/{vendor}" in address
    return gateway.vendor == vendor and ours and address != parameters.get("baseAddress")


def _manual(address: str) -> Collection:
    # What was deleted just before the last stop would still hold these ids.
    while erase(demo_id("collection")):
        pass
    manual, _ = Collection.objects.get_or_create(
        pk=demo_id("collection"), defaults={"name": "chatweb manual"}
    )
    for page in sorted(paths.DOCS.glob("*.md")):
        text = page.read_text("utf-8")
        wanted = {
            "name": text.partition("\n")[0].lstrip("# "),
            "url": links.join(address, reverse("chatweb_demo:manual", args=[page.name])),
            "text": text,
        }
        pk = demo_id("document", page.name)
        if not manual.documents.filter(pk=pk, **wanted).exists():
            manual.documents.update_or_create(pk=pk, defaults=wanted)
    return manual
