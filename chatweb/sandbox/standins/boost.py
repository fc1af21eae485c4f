"""boost.ai's Chat API v2, with signing, consent and human chat."""

import asyncio
import base64
import hashlib
import hmac
import itertools
import secrets
from dataclasses import dataclass, field

from aiohttp import web

from . import boost_script as script
from .base import Json, StandIn, json_body

SIGNING_KEY = "c3RhbmQtaW4tc2lnbmluZy1rZXktZm9yLWJvb3N0LWFp"
MAX_INPUT_CHARS = 110

_COMMON = {"command", "conversation_id", "user_token", "filter_values"}
_CONTEXT = {"custom_payload", "client_timezone", "skill", "clean", "context_intent_id"}
FIELDS = {
    "START": {"language", "trigger_action", "auth_trigger_action", *_CONTEXT},
    "POST": {"type", "id", "value", *_CONTEXT},
    "RESUME": {"clean"},
    "POLL": {"value", "clean"},
    "FEEDBACK": {"value"},
    "DOWNLOAD": {"clean"},
    **{name: set[str]() for name in ("POLLSTOP", "TYPING", "DELETE", "STOP", "LOGINEVENT")},
}


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.response = web.json_response({"error": message}, status=status)


@dataclass
class Chat:
    id: str = field(default_factory=lambda: secrets.token_urlsafe(64) + "==")
    responses: list[Json] = field(default_factory=list)
    awaits_consent: bool = False
    blocked: bool = False
    status: str = "virtual_agent"
    agent_typing: bool = False
    user: str = ""


class BoostStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.asks_consent = True
        self.agent_answers = True
        # Commands that are answered with a 503.
        self.failing: set[str] = set()
        self.chats: dict[str, Chat] = {}
        self._ids = itertools.count(500)
        self.app.router.add_post("/api/chat/v2", self._handle)

    def gateway_parameters(self) -> Json:
        return {"baseAddress": self.address, "signingKey": SIGNING_KEY}

    def agent_says(self, chat: Chat, words: str) -> None:
        chat.status, chat.agent_typing = "assigned_to_human", False
        avatar = f"{self.media}/avatar-agent.svg"
        self._say(chat, [script.text(words)], is_human_agent=True, avatar_url=avatar)

    async def _handle(self, request: web.Request) -> web.Response:
        try:
            body = await self._checked(request)
            self.received.append(body)
            if body["command"] in self.failing:
                raise Refusal(503, "try again later")
            if body["command"] == "START":
                return self._start(body)
            chat = self.chats.get(body.get("conversation_id", ""))
            if chat is None:
                raise Refusal(400, "session ended")
            if body["command"] == "DOWNLOAD":
                return web.Response(text=_transcript(chat))
            return self._reply(chat, self._command(chat, body))
        except Refusal as refusal:
            return refusal.response

    async def _checked(self, request: web.Request) -> Json:
        expected = hmac.new(base64.b64decode(SIGNING_KEY), await request.read(), hashlib.sha512)
        if request.headers.get("X-Hub-Signature") != expected.hexdigest():
            raise Refusal(403, "invalid signature")
        body = await json_body(request)
        if not body or body.get("command") not in FIELDS:
            raise Refusal(400, "unknown command")
        if stray := body.keys() - _COMMON - FIELDS[body["command"]]:
            raise Refusal(400, f"unknown keys: {sorted(stray)}")
        return body

    def _start(self, body: Json) -> web.Response:
        user = body.get("user_token", "")
        chat = Chat(user=user, awaits_consent=self.asks_consent, blocked=self.asks_consent)
        trigger = (user and body.get("auth_trigger_action")) or body.get("trigger_action")
        if "conversation_id" in body or (
            trigger and (self.asks_consent or type(trigger) is not int)
        ):
            raise Refusal(400, "START takes no id, and a numeric trigger only without consent")
        self.chats[chat.id] = chat
        opening = [script.text(f"Action {trigger} ran.")] if trigger else script.welcome()
        return self._reply(chat, self._say(chat, script.consent() if chat.blocked else opening))

    def _command(self, chat: Chat, body: Json) -> Json:
        match body["command"]:
            case "POST":
                return self._post(chat, body)
            case "RESUME":
                return {"responses": chat.responses}
            case "POLL":
                if not isinstance(body.get("value"), str):
                    raise Refusal(400, "value must be a response id")
                newer = [r for r in chat.responses if int(r["id"]) > int(body["value"])]
                return {"responses": newer[:100]}
            case "POLLSTOP":
                chat.status, chat.agent_typing = "virtual_agent", False
                return self._say(chat, [script.text("You are back with the bot.")])
            case "FEEDBACK" if body.get("value", {}).get("rating") not in (0, 1):
                raise Refusal(400, "rating must be 0 or 1")
            case "DELETE":
                chat.responses = []
            case "STOP":
                chat.blocked, chat.awaits_consent = True, False
            case "LOGINEVENT":
                chat.user = body["user_token"]
                return self._say(chat, [script.text("You are logged in now.")])
        return {}

    def _post(self, chat: Chat, body: Json) -> Json:
        kind, target = body.get("type"), body.get("id")
        if kind != "text" and not isinstance(target, str):
            raise Refusal(400, "id must be a string")
        if kind in ("external_link", "feedback"):
            return {}
        if chat.awaits_consent and kind == "action_link" and target in ("approve", "deny"):
            chat.awaits_consent, chat.blocked = False, target == "deny"
            goodbye = [script.text("Then we cannot chat. Goodbye!")]
            posted = self._hear(chat, [], link_text=target)
            return posted | self._say(chat, goodbye if chat.blocked else script.welcome())
        if chat.blocked:
            raise Refusal(403, "conversation is blocked")
        if kind == "trigger_action":
            return self._hear(chat, []) | self._say(chat, [script.text(f"Action {target} ran.")])
        said = str(body["value"] if kind == "text" else target)
        if len(said) > MAX_INPUT_CHARS:
            raise Refusal(400, "the message is too long")
        posted = self._hear(chat, [script.text(said)] if kind == "text" else [], link_text=said)
        if chat.status != "virtual_agent":
            self._agent_later(chat, f"You wrote “{said}”. Let me look into that.")
            return posted
        if said.lower() == "human":
            chat.status = "in_human_chat_queue"
            self._agent_later(chat, "Hello, you have reached a person. How can I help?")
            return posted | self._say(chat, [script.text("I will find someone for you.")])
        echo = [script.text(f"You said: {said}"), script.menu()]
        return posted | self._say(chat, script.answer(said.lower(), self.media) or echo)

    def _agent_later(self, chat: Chat, words: str) -> None:
        def start_typing() -> None:
            if chat.status != "virtual_agent":
                chat.status, chat.agent_typing = "assigned_to_human", True
                loop.call_later(self.pace * 100, finish)

        def finish() -> None:
            if chat.status != "virtual_agent":
                self.agent_says(chat, words)

        loop = asyncio.get_running_loop()
        if self.agent_answers:
            loop.call_later(self.pace * 50, start_typing)

    def _hear(self, chat: Chat, elements: list[Json], **more: object) -> Json:
        response = self._say(chat, elements, source="client", **more)["response"]
        return {"posted_id": int(response["id"])}

    def _say(self, chat: Chat, elements: list[Json], **more: object) -> Json:
        response = {"id": str(next(self._ids)), "source": "bot", "language": "en-US"}
        chat.responses.append({**response, "elements": elements, **more})
        return {"response": chat.responses[-1]}

    def _reply(self, chat: Chat, more: Json) -> web.Response:
        state = {
            "is_blocked": chat.blocked,
            "poll": chat.status != "virtual_agent",
            "chat_status": chat.status,
            "human_is_typing": chat.agent_typing,
            "max_input_chars": MAX_INPUT_CHARS,
            "allow_delete_conversation": True,
            "privacy_policy_url": f"{self.media}/terms.txt",
            "authenticated_user_id": chat.user and "user-1",
        }
        # The real service leaves false flags out.
        state = {name: value for name, value in state.items() if value}
        return web.json_response({"conversation": {"id": chat.id, "state": state}, **more})


def _transcript(chat: Chat) -> str:
    return "".join(
        f"{response['source']}: {words}\n"
        for response in chat.responses
        for element in response["elements"]
        if (words := element["payload"].get("text") or element["payload"].get("html"))
    )
