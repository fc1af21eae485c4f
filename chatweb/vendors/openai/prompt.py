"""Builds the request that the model gets."""

import json

from yarl import URL

from chatweb.vendors.base import Passage, Said, Visitor
from chatweb.vendors.loose import Json

from .settings import OpenAISettings


def request_body(
    settings: OpenAISettings,
    text: str,
    history: list[Said],
    visitor: Visitor,
    passages: list[Passage],
) -> Json:
    parts = settings.system_instruction, visitor.extra_context, _about(visitor), _quote(passages)
    instruction = "\n\n".join(filter(None, parts))
    role = "user" if settings.flags == "NoSystemInstruct" else "system"
    messages = [
        (role, instruction),
        *_within_budget(history, settings.history_characters),
        ("user", settings.user_prompt_template.replace("{prompt}", text)),
        ("assistant", settings.assistant_prefill),
    ]
    optional = {
        "stream_options": {"include_usage": True} if settings.include_usage else None,
        "temperature": settings.temperature,
        "top_p": settings.top_p,
        "presence_penalty": settings.presence_penalty,
        "stop": settings.stop or None,
        _token_limit_field(settings): settings.max_completion_tokens,
    }
    return {
        "model": settings.model_name,
        "messages": _alternate(messages),
        "stream": True,
        **{name: value for name, value in optional.items() if value is not None},
    }


def _about(visitor: Visitor) -> str:
    """Without the user token: a model can be talked into repeating anything it is told."""
    facts = visitor.identity.profile | visitor.identity.variables
    return f"About the visitor: {json.dumps(facts, ensure_ascii=False)}" if facts else ""


def _quote(passages: list[Passage]) -> str:
    quoted = "".join(f"\n\n## {passage.title}\n{passage.text}" for passage in passages)
    return quoted and f"Use these passages where they answer the question.{quoted}"


def _within_budget(history: list[Said], budget: int) -> list[Said]:
    """The newest whole turns that fit. Chat templates want a user message first."""
    start = len(history)
    for index in reversed(range(len(history))):
        budget -= len(history[index].text)
        if budget < 0:
            break
        if history[index].role == "user":
            start = index
    return history[start:]


def _alternate(messages: list[tuple[str, str]]) -> list[Json]:
    """Some chat templates refuse two messages of one role in a row, as after a failed turn."""
    merged: list[Json] = []
    for role, content in messages:
        if content and merged and merged[-1]["role"] == role:
            merged[-1]["content"] += f"\n\n{content}"
        elif content:
            merged.append({"role": role, "content": content})
    return merged


def _token_limit_field(settings: OpenAISettings) -> str:
    # OpenAI's reasoning models refuse max_tokens; Ollama documents only max_tokens.
    if settings.token_limit_field != "auto":
        return settings.token_limit_field
    host = URL(settings.base_address).host or ""
    by_openai = host.endswith((".openai.com", ".azure.com"))
    return "max_completion_tokens" if by_openai else "max_tokens"
