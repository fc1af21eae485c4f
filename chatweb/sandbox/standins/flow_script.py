"""What the Flow.ai stand-in's bot says."""

from .base import Json

TOPICS = ("Media", "Cards", "List", "Delay", "Person")


def template(kind: str, **payload: object) -> Json:
    return {"type": kind, "payload": payload}


def text(words: str) -> Json:
    replies = [{"type": "text", "label": topic, "value": topic.lower()} for topic in TOPICS]
    return template("text", text=words, quickReplies=replies)


def answer(topic: str, media: str) -> list[Json] | None:
    def card(name: str, **more: object) -> Json:
        return {
            "title": name,
            "subtitle": "Loose leaf, 100 g",
            "media": {"type": "image", "url": f"{media}/{name.replace(' ', '-')}.svg"},
            "buttons": [{"type": "postback", "label": f"Order {name}", "value": f"order {name}"}],
            **more,
        }

    buttons = [
        {
            "type": "event",
            "label": "Fire an event",
            "value": "PING",
            "params": {"n": [{"value": 1}]},
        },
        {"type": "phone", "label": "Call us", "value": "+31 20 000 0000"},
        {
            "type": "url",
            "label": "Open the terms",
            "value": f"{media}/terms.txt",
            "trigger": {"type": "event", "value": "TERMS_OPENED"},
        },
    ]
    answers = {
        "media": [
            template("image", title="A tea garden", url=f"{media}/garden.svg"),
            template("audio", title="A chime", url=f"{media}/chime.wav"),
            template(
                "video", title="A clip", url=f"{media}/clip.webm", thumbnailUrl=f"{media}/a.svg"
            ),
            template("file", title="Terms of sale", url=f"{media}/terms.txt"),
            template("location", title="Our shop", lat="52.3731", long=4.8926),
        ],
        "cards": [
            template("card", **card("Earl Grey", action={"type": "postback", "value": "about"})),
            template("carousel", cards=[card(name) for name in ("Sencha", "Oolong", "Assam")]),
            template("buttons", title="Buttons do many things.", buttons=buttons),
        ],
        "list": [
            template(
                "list",
                items=[card("Mint"), card("Jasmine", featured=True)],
                buttons=[{"type": "flow", "label": "See all", "value": "flow-all"}],
            ),
            template("webview", label="Open the order form", url=f"{media}/terms.txt", id="w1"),
            {**template("note", note="For agents only."), "fallback": "For agents only."},
            {**template("custom", anything=1), "fallback": "A custom template shows its fallback."},
        ],
        "delay": [
            template("text", text="One moment…"),
            {**text("Thanks for waiting."), "delay": 1200},
        ],
    }
    return answers.get(topic)
