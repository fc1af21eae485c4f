"""Where the common providers serve their models, and which models an account has there."""

import re
from typing import NamedTuple

from chatweb.clients.connection import call_once
from chatweb.clients.models import Gateway
from chatweb.vendors import loose
from chatweb.vendors.base import AnyAdapter
from chatweb.vendors.settings import endpoint

MAX_MODELS = 1000
MAX_NAME_CHARACTERS = 200
_NO_CHAT = re.compile(
    r"embed|rerank|whisper|tts|audio|realtime|transcribe|image|dall-e|sora|veo|moderation|guard|ocr",
    re.IGNORECASE,
)


class Provider(NamedTuple):
    label: str
    address: str
    # Matches the small, quick models that suit a chat on a site.
    suitable: str = ""
    # The owner runs it, so its address can be changed and it may need no key.
    is_own: bool = False


PROVIDERS = {
    "openai": Provider("OpenAI", "https://api.openai.com/v1", r"^gpt-[\d.]+o?-mini$"),
    "anthropic": Provider("Anthropic (Claude)", "https://api.anthropic.com/v1", "haiku"),
    "gemini": Provider(
        "Google (Gemini)", "https://generativelanguage.googleapis.com/v1beta/openai", "-flash$"
    ),
    "mistral": Provider("Mistral", "https://api.mistral.ai/v1", "^mistral-small-latest$"),
    "groq": Provider("Groq", "https://api.groq.com/openai/v1", "versatile|instant"),
    "openrouter": Provider(
        "OpenRouter", "https://openrouter.ai/api/v1", r"^openai/gpt-[\d.]+o?-mini$"
    ),
    "ollama": Provider("Ollama, on your machine", "http://localhost:11434/v1", is_own=True),
    "lmstudio": Provider("LM Studio, on your machine", "http://localhost:1234/v1", is_own=True),
    "other": Provider("Another that works like OpenAI", "", is_own=True),
}


def models(gateway: Gateway, provider: str) -> list[str]:
    """Those that can chat, the one to propose first. Raises VendorError."""

    async def fetch(adapter: AnyAdapter) -> loose.Json:
        key = adapter.settings.api_key
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        if provider == "anthropic":
            # Its list is part of its own API, not of the compatible one.
            headers = {"x-api-key": key, "anthropic-version": "2023-06-01"}
        url = endpoint(adapter.settings.base_address, "models")
        async with await adapter.context.http.request("GET", url, headers=headers) as response:
            if not response.ok:
                raise await response.error()
            return await response.json()

    listed = list(loose.mappings(call_once(gateway, fetch).get("data")))
    listed.sort(key=lambda model: loose.number(model.get("created")) or 0, reverse=True)
    names = [model["id"] for model in listed if _is_chat_model(model.get("id"))]
    if provider == "gemini":
        names = [name.removeprefix("models/") for name in names]
    names.sort(key=lambda name: not re.search(PROVIDERS[provider].suitable, name))
    return list(dict.fromkeys(names))[:MAX_MODELS]


def _is_chat_model(name: object) -> bool:
    is_name = isinstance(name, str) and 0 < len(name) <= MAX_NAME_CHARACTERS and name.isprintable()
    return is_name and not _NO_CHAT.search(str(name))
