"""A socket client that checks every frame against the published schema and the cursor's rules."""

import asyncio
import copy
import json
import uuid

import jsonschema

from chatweb import paths

from .waiting import eventually

_SCHEMA = json.loads((paths.STATIC / "chatweb" / "protocol.schema.json").read_text())
_VALIDATORS = {
    _SCHEMA["$defs"][option["$ref"].split("/")[-1]]["properties"]["type"]["enum"][0]: (
        jsonschema.Draft202012Validator({"$defs": _SCHEMA["$defs"], **option})
    )
    for option in _SCHEMA["$defs"]["ServerFrame"]["anyOf"]
}


class Visitor:
    """Folds events by itself, so that it can be compared with the server's snapshots."""

    def __init__(self, socket):
        self.socket = socket
        self.frames = []
        self.messages = []
        self.state = {}
        self.cursor = self.key = self.conversation = None
        self._reader = asyncio.create_task(self._read())

    @property
    def closed(self):
        return self._reader.done()

    @property
    def view(self):
        return self.cursor, self.messages, self.state

    def of_type(self, kind, since=0):
        return [frame for frame in self.frames[since:] if frame["type"] == kind]

    def texts(self, *roles):
        return [
            "".join(block["text"] for block in message["blocks"] if block["type"] == "text")
            for message in self.messages
            if not roles or message["role"] in roles
        ]

    def blocks(self, kind):
        return [b for message in self.messages for b in message["blocks"] if b["type"] == kind]

    def button(self, label):
        """The newest button with this label, wherever it is nested."""
        found = []
        json.loads(json.dumps(self.messages), object_hook=lambda item: found.append(item) or item)
        return [item for item in found if item.get("label") == label][-1]

    async def until(self, condition, timeout=15):
        def met():
            if self.closed:
                self._reader.result()
            return condition()

        try:
            return await eventually(met, timeout)
        except TimeoutError:
            raise AssertionError(f"Timed out. Last frames: {self.frames[-8:]}") from None

    async def next(self, kind, since=0, timeout=15):
        return (await self.until(lambda: self.of_type(kind, since), timeout))[0]

    async def sees(self, text, timeout=15):
        def finished():
            done = (message.get("status") != "streaming" for message in self.messages)
            return any(text in said and over for said, over in zip(self.texts(), done, strict=True))

        await self.until(finished, timeout)

    async def idle(self):
        await self.until(lambda: self.of_type("turn.end") and not self.state.get("turn"))

    async def hello(self, key, resuming=None, timeout=15, **more):
        self.key = key
        if resuming:
            self.cursor, self.messages, self.state = copy.deepcopy(resuming.view)
            more["cursor"] = self.cursor
        await self.socket.send_json({"type": "hello", "key": key, **more})
        await self.until(lambda: self.of_type("heartbeat") or self.of_type("error"), timeout)

    async def request(self, kind, timeout=15, **fields):
        """Returns the `ack` or `error`."""
        frame, since = {"type": kind, "id": uuid.uuid4().hex, **fields}, len(self.frames)
        await self.socket.send_json(frame)
        answers = await self.until(
            lambda: [f for f in self.frames[since:] if f.get("id") == frame["id"]], timeout
        )
        return answers[0]

    async def turn(self, kind, **fields):
        """Returns the `turn.end`."""
        since = len(self.frames)
        answer = await self.request(kind, **fields)
        assert answer["type"] == "ack", answer
        own = kind not in ("retry", "again")
        ends = await self.until(
            lambda: [
                f for f in self.of_type("turn.end", since) if not own or f["turn"] == answer["id"]
            ]
        )
        return ends[0]

    async def say(self, text, **more):
        return await self.turn("send", text=text, **more)

    async def press(self, label):
        return await self.turn("action", button=self.button(label)["id"])

    async def close(self):
        await self.socket.close()
        await self._reader

    async def _read(self):
        async for message in self.socket:
            if isinstance(message.data, str):
                frame = json.loads(message.data)
                _VALIDATORS[frame["type"]].validate(frame)
                self._fold(json.loads(message.data))
                self.frames.append(frame)

    def _fold(self, frame):
        kind = frame["type"]
        if kind == "snapshot":
            self.conversation = frame["conversation"]
            self.cursor, self.messages, self.state = (
                frame["cursor"],
                frame["messages"],
                frame["state"],
            )
        elif kind == "earlier":
            self.messages = frame["messages"] + self.messages
        elif kind == "heartbeat":
            assert frame["cursor"] == self.cursor
        elif "cursor" in frame:
            epoch, sequence = self.cursor.split(":")
            assert frame["cursor"] == f"{epoch}:{int(sequence) + 1}", "a gap or a repeat"
            self.cursor = frame["cursor"]
            self._apply(kind, frame)

    def _apply(self, kind, frame):
        message = next(
            (m for m in reversed(self.messages) if m["id"] == frame.get("messageId")), None
        )
        if kind == "state":
            self.state = frame["state"]
        elif kind.startswith("turn."):
            changes = {
                "turn": kind == "turn.start" and frame["turn"],
                "failure": frame.get("failure"),
            }
            self.state = {name: value for name, value in (self.state | changes).items() if value}
        elif kind in ("message.add", "message.start"):
            assert frame["message"]["id"] not in [m["id"] for m in self.messages]
            self.messages.append(frame["message"])
        elif kind == "message.block":
            message["blocks"][frame["index"] : frame["index"] + 1] = [frame["block"]]
        elif kind == "message.end":
            assert message.pop("status") == "streaming"
            message.update({} if frame["status"] == "ok" else {"status": frame["status"]})
        elif kind == "message.thumb":
            message["thumb"] = frame["thumb"]
        else:
            block = message["blocks"][frame["index"]]
            if kind == "message.rewrite":
                block["text"] = (
                    block["text"].encode("utf-16-le")[: frame["keep"] * 2].decode("utf-16-le")
                )
            block["text"] += frame["text"]
