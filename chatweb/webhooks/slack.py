"""An event as one line for Slack's incoming webhooks."""

import html
from typing import Any

from .events import TEST, Event

MAX_CHARACTERS = 500
_HEADLINES = {
    "conversation.started": "A conversation has started",
    "conversation.closed": "A conversation was closed",
    "handoff.requested": "A visitor is waiting for a person",
    "handoff.released": "A chat is back with the bot",
    TEST: "This is a test from chatweb",
}
_SPEAKERS = {"user": "The visitor", "agent": "A person"}


def message(event: Event, client_name: str) -> dict[str, Any]:
    about = ", ".join(filter(None, [client_name[:80], event.data.get("tag", "")[:80]]))
    line = " ".join(f"{about and f'[{about}]'} {_summary(event)}".split())
    if len(line) > MAX_CHARACTERS:
        line = line[: MAX_CHARACTERS - 1] + "…"
    # Slack's mentions need "<". Servers that imitate it also act on a bare "@channel".
    text = html.escape(line, quote=False).replace("@", "@\N{ZERO WIDTH SPACE}")
    return {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}


def _summary(event: Event) -> str:
    data = event.data
    match event.type:
        case "message.created":
            who = data.get("author") or _SPEAKERS.get(data["role"], "The bot")
            said = data.get("text") or ", ".join(file["name"] for file in data.get("files", ()))
            return f"{who}: {said}" if said else f"{who} wrote a message"
        case "handoff.taken":
            return f"{data['agent']} took a chat"
        case "form.submitted":
            title = f" ({data['title']})" if data.get("title") else ""
            answers = "; ".join(
                f"{name}: {value}" for name, value in data.get("answers", {}).items()
            )
            return ": ".join(filter(None, [f"A form was filled in{title}", answers]))
        case "feedback.given":
            verdict = data.get("rating") or data.get("thumb") or "withdrawn"
            return ": ".join(filter(None, [f"Feedback ({verdict})", data.get("comment")]))
    return _HEADLINES.get(event.type, event.type)
