"""An OpenAI-compatible server. It has no model: it echoes, or shows off Markdown."""

import itertools
import json
import re
from collections.abc import AsyncIterator, Callable

from aiohttp import web

from . import openai_script
from .base import Json, StandIn, json_body, start_stream, words

API_KEY = "sk-stand-in-7c1d9e5b20f4"
MODEL = "stand-in"

TOUR = """## Markdown, as it streams

Text can be **bold**, *slanted*, ~~struck~~ or `code`, and can [link](https://example.com).

1. Lists count
2. and nest:
   - like this

| Plan | Seats | Price |
|---|---:|---:|
| Starter | 3 | €12 |
| Team | 20 | €60 |

```python
def greet(name: str) -> str:
    # Code has colours and a copy button.
    return f"Hello, {name}!"
```

> Remote images load on a click, unless the owner allows their host.

![A landscape](MEDIA/valley.svg)"""

Script = Callable[[Json], AsyncIterator[Json]]


class OpenAIStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        # Takes the request and yields deltas.
        self.script: Script = self._echo
        self.open_streams = 0
        self.abandoned_streams = 0
        self.app.router.add_post("/v1/chat/completions", self._complete)
        self.app.router.add_get("/v1/models", self._models)

    def gateway_parameters(self) -> Json:
        return {"baseAddress": f"{self.address}/v1", "modelName": MODEL, "apiKey": API_KEY}

    async def _models(self, request: web.Request) -> web.Response:
        key = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if key != API_KEY:
            return _error(401, f"Incorrect API key provided: {key}")
        listed = [{"id": name, "object": "model"} for name in ("stand-in-embedding", MODEL)]
        return web.json_response({"object": "list", "data": listed})

    async def _complete(self, request: web.Request) -> web.StreamResponse:
        key = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if key != API_KEY:
            return _error(401, f"Incorrect API key provided: {key}")
        body = await json_body(request)
        if not body or not body.get("messages") or body.get("stream") is not True:
            return _error(400, "Send JSON with messages and stream: true.")
        if body.get("model") != MODEL:
            return _error(404, f"The model {body.get('model')} does not exist.")
        roles = [message["role"] for message in body["messages"]]
        if any(one == other != "tool" for one, other in itertools.pairwise(roles)):
            return _error(400, "Conversation roles must alternate.")
        if not _calls_are_answered(body["messages"]):
            return _error(400, "Each of the tool_calls must be followed by its result.")
        self.received.append(body)

        response = await start_stream(request, "text/event-stream")
        self.open_streams += 1
        finished, tokens, reason = False, 0, "stop"
        try:
            async for delta in self.script(body):
                tokens += 1
                reason = "tool_calls" if "tool_calls" in delta else reason
                await _event(response, {"choices": [{"index": 0, "delta": delta}]})
            finished = True
        finally:
            self.open_streams -= 1
            self.abandoned_streams += not finished
        await _event(response, {"choices": [{"index": 0, "delta": {}, "finish_reason": reason}]})
        if body.get("stream_options", {}).get("include_usage"):
            usage = {
                "prompt_tokens": len(words(str(body["messages"]))),
                "completion_tokens": tokens,
            }
            await _event(response, {"choices": [], "usage": usage})
        await response.write(b"data: [DONE]\n\n")
        return response

    async def _echo(self, body: Json) -> AsyncIterator[Json]:
        last = body["messages"][-1]
        tools = [tool["function"]["name"] for tool in body.get("tools", ())]
        wanted = "talk_to_" if re.search("human|person", str(last["content"]), re.I) else "search_"
        tool = next((name for name in tools if name.startswith(wanted)), "")
        call = openai_script.wanted_call(str(last["content"]), tools)
        if last["role"] == "user" and (call or tool):
            for delta in _call(*call or (tool, {"query": str(last["content"])})):
                yield delta
            return
        content = last["content"]
        parts = content if isinstance(content, list) else [{"text": content}]
        said = " ".join(part.get("text") or f"[{part['type']}]" for part in parts)
        if body.get("reasoning_effort") or "reason" in said.lower():
            for word in words("The visitor wants to see reasoning, so here is a little."):
                yield {"reasoning_content": word}
                await self.pause()
        reply = TOUR.replace("MEDIA", self.media) if "tour" in said.lower() else f"You said: {said}"
        if last["role"] == "tool":
            reply = f"The first result is {said.partition(chr(10))[0]}"
        reply = openai_script.sentence(body["messages"]) or reply
        for word in words(reply[:2000]):
            yield {"content": word}
            await self.pause()


def _calls_are_answered(messages: list[Json]) -> bool:
    awaited: list[str] = []
    for message in messages:
        if message["role"] == "tool":
            if message.get("tool_call_id") not in awaited:
                return False
            awaited.remove(message["tool_call_id"])
        elif awaited:
            return False
        else:
            awaited = [call["id"] for call in message.get("tool_calls", ())]
    return not awaited


def _call(tool: str, values: Json) -> list[Json]:
    """In fragments, as real servers send it."""
    arguments = json.dumps(values)
    start = {"id": "call_1", "function": {"name": tool, "arguments": arguments[:5]}}
    rest = {"function": {"arguments": arguments[5:]}}
    return [{"tool_calls": [{"index": 0, **fragment}]} for fragment in (start, rest)]


async def _event(response: web.StreamResponse, chunk: Json) -> None:
    await response.write(f"data: {json.dumps(chunk, ensure_ascii=False)}\n\n".encode())


def _error(status: int, message: str) -> web.Response:
    return web.json_response({"error": {"message": message}}, status=status)
