"""What the boost.ai stand-in's bot says."""

from .base import Json

TOPICS = {"media": "Media", "maps": "Maps", "cards": "Cards", "human": "Talk to a person"}


def element(kind: str, **payload: object) -> Json:
    return {"type": kind, "payload": payload}


def text(words: str) -> Json:
    return element("text", text=words)


def menu() -> Json:
    links = [{"id": id_, "type": "action_link", "text": label} for id_, label in TOPICS.items()]
    outside = {"id": 77, "type": "external_link", "text": "Website", "url": "https://example.com/"}
    return element("links", links=[*links, outside])


def welcome() -> list[Json]:
    return [element("html", html="<p>Hello! I am a <b>stand-in</b> for boost.ai.</p>"), menu()]


def consent() -> list[Json]:
    links = [
        {"id": "approve", "type": "action_link", "text": "I agree", "function": "APPROVE"},
        {"id": "deny", "type": "action_link", "text": "No thanks", "function": "DENY"},
    ]
    return [text("May we store this conversation?"), element("links", links=links)]


def answer(topic: str, media: str) -> list[Json] | None:
    answers = {
        "media": [
            element("image", url=f"{media}/fjord.svg", alt_text="A fjord"),
            element("video", source="youtube", url="https://www.youtube.com/watch?v=aqz-KE-bpKQ"),
        ],
        "maps": [
            element(
                "google_location",
                GL_FORMATTED_ADDRESS="Karl Johans gate 22, Oslo",
                GL_LATITUDE="59.9130",
                GL_LONGITUDE="10.7400",
            ),
            element(
                "google_places",
                GP_TITLE="Opera House",
                PLACE="Kirsten Flagstads plass 1",
                GP_LATITUDE="59.9075",
                GP_LONGITUDE="10.7531",
            ),
            element(
                "google_directions",
                GD_START_LAT="59.9130",
                GD_START_LNG="10.7400",
                GD_END_LAT="59.9075",
                GD_END_LNG="10.7531",
                GD_ENCODED_PATH="gvtlJ_tp`AfEwQbGgE~Cod@rNoKbBkR",
                START_ADDRESS="Parliament",
                END_ADDRESS="Opera House",
            ),
        ],
        "cards": [
            element(
                "json",
                json={
                    "heading": {"text": "Travel insurance"},
                    "body": {"text": "Covers you for 45 days."},
                    "image": {"url": f"{media}/beach.svg", "alt": "A beach"},
                    "link": {"text": "Read the terms", "url": f"{media}/terms.txt"},
                },
            ),
            element(
                "json",
                json={
                    "template": "carousel",
                    "elements": [
                        {
                            "title": f"{name} plan",
                            "body": f"From {price} kr a month.",
                            "imageUrl": f"{media}/{name}.svg",
                            "buttonText": f"Choose {name}",
                            "buttonActionId": action,
                        }
                        for name, price, action in (
                            ("Basic", 99, 901),
                            ("Plus", 149, "902"),
                            ("Family", 249, {"id": 903}),
                        )
                    ],
                },
            ),
            element("json", json={"emitEvent": {"type": "plansShown", "detail": {"count": 3}}}),
        ],
    }
    return answers.get(topic)
