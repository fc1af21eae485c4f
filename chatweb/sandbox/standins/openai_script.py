"""How the stand-in model uses the demo's tools: it goes by keywords, and words the result."""

import contextlib
import json
import re

from .base import Json

CALL_BACK: Json = {
    "title": "We will call you back",
    "fields": [
        {"name": "name", "label": "Name", "required": True},
        {"name": "phone", "label": "Phone", "kind": "phone", "required": True},
        {"name": "when", "label": "When", "kind": "choice", "options": ["Morning", "Afternoon"]},
    ],
}


def wanted_call(said: str, tools: list[str]) -> tuple[str, Json] | None:
    order = re.search(r"\border\D{0,10}(\d+)", said, re.I)
    theme = re.search(r"\b(?:page|theme)\b.{0,20}\b(dark|light)\b", said, re.I)
    call: tuple[str, Json] = "", {}
    if order:
        call = "cancel_order" if "cancel" in said.lower() else "find_order", {"id": order[1]}
    elif theme:
        call = "set_theme", {"theme": theme[1].lower()}
    elif "call me" in said.lower():
        call = "ask_form", CALL_BACK
    elif "connection_test" in said:
        call = "connection_test", {"word": "OK"}
    return call if call[0] in tools else None


def sentence(messages: list[Json]) -> str:
    """Empty unless the messages end with a demo tool's result or the form's answers."""
    last = messages[-1]
    asked = next((m for m in reversed(messages[-4:]) if m.get("tool_calls")), None)
    if asked is None:
        return ""
    function, said = asked["tool_calls"][-1]["function"], str(last["content"])
    if last["role"] == "tool":
        return _outcome(function["name"], json.loads(function["arguments"]), said)
    answers = dict(re.findall(r"^(Name|Phone): (.+)$", said, re.M))
    if function["name"] == "ask_form" and len(answers) == 2:
        return f"Thank you, {answers['Name']}. We will call you on {answers['Phone']}."
    return ""


def _outcome(tool: str, arguments: Json, told: str) -> str:
    if tool not in ("find_order", "cancel_order", "set_theme"):
        return ""
    order = f"order {arguments.get('id')}"
    result = re.sub(
        r"</?untrusted_result>|^The call failed\.|^Error:", "", told, flags=re.M
    ).strip()
    if "visitor cancelled" in told:
        return f"All right, I have left {'the page' if tool == 'set_theme' else order} as it is."
    if "outcome is unknown" in told:
        return "I cannot tell whether that went through. Please check before you try again."
    if not told.startswith("<untrusted_result>"):
        return f"That did not work. {result}"
    if tool == "set_theme":
        return f"The page is {arguments.get('theme')} now."
    facts = None
    with contextlib.suppress(ValueError):
        facts = json.loads(result)
    if not isinstance(facts, dict):
        return result
    if "status" not in facts:
        return f"About {order}: {', '.join(map(str, facts.values()))}."
    rest = (f"{name}: {value}" for name, value in facts.items() if name not in ("id", "status"))
    more = ", ".join(rest)
    return f"Your {order} is {facts['status']}{f' ({more})' if more else ''}."
