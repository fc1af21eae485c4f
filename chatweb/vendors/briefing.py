"""What a bot is told about the visitor, under the same names for every vendor."""

import msgspec

from chatweb.events.inputs import Input, Utterance

from .base import Context
from .loose import Json

__all__ = ["flat", "nested"]


def nested(context: Context, input: Input) -> Json:
    """For a field that takes any JSON. What is empty is left out."""
    visitor, page = context.visitor, context.page
    facts = {
        "tag": context.caller.tag,
        "profile": visitor.identity.profile,
        "variables": visitor.identity.variables,
        "extra_context": visitor.extra_context,
        "language": visitor.language,
        "timezone": visitor.timezone,
        "untrusted_page": page and {"url": page.url, "title": page.title},
        "answers": input.answers if isinstance(input, Utterance) else None,
    }
    return {name: value for name, value in facts.items() if value}


def flat(context: Context, input: Input) -> dict[str, str]:
    """For a vendor's text variables. Each of the session's `variables` is one."""
    facts = nested(context, input)
    variables = facts.pop("variables", {})
    for name, value in facts.pop("untrusted_page", {}).items():
        facts[f"untrusted_page_{name}"] = value
    # A bot may trust `tag`, so no variable can stand in for it, even where there is none.
    facts = {name: value for name, value in variables.items() if name != "tag"} | facts
    return {
        name: value if isinstance(value, str) else msgspec.json.encode(value).decode()
        for name, value in facts.items()
        if value is not None
    }
