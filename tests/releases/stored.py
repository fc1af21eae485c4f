"""What making a release's archive and opening it have in common."""

import json
from pathlib import Path

from chatweb import paths

FIXTURES = Path(__file__).parents[1] / "fixtures"
# No API shows these, so their rows are compared: in the named fields, or else in all.
NOT_IN_THE_API = {
    "chatweb_clients.ApiKey": [],
    "chatweb_clients.ChatClient": ["logo_digest", "tag_seen_at", "tag_seen_on"],
    "chatweb_clients.DailyCount": [],
    "chatweb_clients.DailyDocumentUse": [],
    "chatweb_clients.DailyTokens": [],
    "chatweb_clients.Gateway": ["input_price", "output_price", "currency"],
    "chatweb_conversations.Line": ["missed", "missed_by", "settled"],
    "chatweb_gaps.Check": [],
    "chatweb_gaps.Checklist": [],
    "chatweb_inbox.SavedReply": [],
    "chatweb_onboarding.Draft": [],
}
_READ = f"""
import json
from django.apps import apps
ours = [model for model in apps.get_models() if model._meta.app_label.startswith("chatweb")]
print(json.dumps({{
    "counts": {{model._meta.label: model._base_manager.count() for model in ours}},
    "rows": {{
        label: list(apps.get_model(label).objects.order_by("pk").values(*fields))
        for label, fields in {NOT_IN_THE_API}.items()
    }},
    "secrets": {{str(gateway.pk): gateway.secrets for gateway in Gateway.objects.all()}},
}}, default=str))
"""


def environment(seconds_ago):
    return {
        "DJANGO_SETTINGS_MODULE": "tests.releases.settings",
        "PYTHONPATH": str(paths.ROOT),
        "SECONDS_AGO": str(seconds_ago),
        "CHATWEB_PRIVATE_HOSTS": "127.0.0.1",
    }


async def tables(server):
    return json.loads(await server.shell(_READ))


async def download(server, route, key=None):
    """The status and the body."""
    headers = {"Authorization": f"Bearer {key or server.api_key}"}
    async with server.http.get(f"{server.url}/{route}", headers=headers) as answer:
        return answer.status, await answer.read()


def as_then(new, old):
    """`new`, without the fields that were added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: as_then(new[name], old[name]) for name in old if name in new}
    if isinstance(old, list) and isinstance(new, list) and len(new) == len(old):
        return list(map(as_then, new, old))
    return new
