"""Coverage-guided fuzzing of every parser that chatweb wrote. Not part of scripts/test.

pip install atheris, then: python -m tests.fuzz TARGET -max_total_time=60
"""

import contextlib
import json
import os
import sys

import atheris

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
with atheris.instrument_imports(include=["chatweb"]):
    import django

    django.setup()
    import msgspec

    from chatweb.conversations.rules import markup
    from chatweb.conversations.rules.sanitising import Sanitiser
    from chatweb.events.blocks import Block, Sources
    from chatweb.files import decoding, tables
    from chatweb.files.types import FileProblem
    from chatweb.knowledge import splitting, terms
    from chatweb.sandbox.standins import boost_script, flow_script
    from chatweb.talk import frames
    from chatweb.vendors import framing
    from chatweb.vendors.boost import replies as boost
    from chatweb.vendors.complaints import Complaint
    from chatweb.vendors.errors import VendorError
    from chatweb.vendors.flow import templates
    from chatweb.vendors.indigo.chunks import Assembler
    from chatweb.vendors.openai.completion import Completion
    from chatweb.vendors.plugix.replies import Reply

URL = "https://a.example"
ODD = [
    None,
    True,
    0,
    -1,
    1e308,
    2**70,
    "",
    "x",
    "²",
    "nan",
    URL,
    "javascript:x",
    [],
    {},
    [[]],
    [{}],
    {"id": {}},
]
DELTAS = [
    {"command": "mov", "value": 0},
    {"command": "ins", "value": "a"},
    {"command": "del", "value": 0},
]
TOOL = {"index": 0, "id": "c", "function": {"name": "n", "arguments": "{"}}
NOTE = {"type": "url_citation", "url_citation": {"url": URL, "title": "t"}}
SAMPLES = {
    "boost": [
        {
            "conversation": {
                "id": "c",
                "state": {"is_blocked": True, "chat_status": "", "max_input_chars": 1},
            },
            "posted_id": 1,
            "response": {"id": "2", "source": "bot", "elements": elements},
        }
        for elements in (
            boost_script.consent(),
            *(boost_script.answer(t, URL) for t in ("media", "maps", "cards")),
        )
    ],
    "flow": [
        {"fallback": "f", "responses": flow_script.answer(t, URL)}
        for t in ("media", "cards", "list", "delay")
    ],
    "indigo": [
        {
            "type": kind,
            "card_index": 1,
            "data": {
                "deltas": DELTAS,
                "chunk": "a",
                "text": "a",
                "is_generated": True,
                "image": URL,
                "label": "l",
                "url": URL,
            },
        }
        for kind in (
            "generation.chunk",
            "text",
            "button",
            "link",
            "carousel.card.start",
            "carousel.card.link",
            "carousel.end",
        )
    ],
    "openai": [
        {
            "error": None,
            "usage": {},
            "choices": [
                {
                    "finish_reason": None,
                    "message": {},
                    "delta": {"content": content, "tool_calls": [TOOL], "annotations": [NOTE]},
                }
            ],
            "citations": [URL],
        }
        for content in (
            "<think>",
            "a</think>b",
            [{"type": "thinking", "thinking": [{"text": "a"}]}],
        )
    ],
    "plugix": [
        {
            "type": None,
            "success": True,
            "error": {"code": "x", "details": {}},
            "data": {
                "response": "r",
                "toolCalls": [{"tool": "t"}],
                "usage": {},
                "pendingAction": {"items": []},
            },
        }
    ],
    "frames": [
        {"type": "hello", "key": "k", "cursor": "a:1", "timezone": "UTC"},
        {"type": "send", "id": "i", "text": "t", "attachments": ["a"]},
    ],
}


def mutate(value, source):
    """Random bytes seldom make JSON, so a real sample gets wrong values in random places."""
    roll = source.ConsumeIntInRange(0, 40)
    if roll > 38:
        return source.PickValueInList(ODD) if roll == 39 else source.ConsumeUnicodeNoSurrogates(20)
    if isinstance(value, dict):
        return {name: mutate(item, source) for name, item in value.items()}
    return [mutate(item, source) for item in value] if isinstance(value, list) else value


def objects(target, data):
    source = atheris.FuzzedDataProvider(data)
    values = [mutate(source.PickValueInList(SAMPLES[target]), source) for _ in range(3)]
    return [value for value in values if isinstance(value, dict)]


def publish(outputs):
    for output in outputs:
        if isinstance(output, Block):
            sanitiser = Sanitiser(0, "", True)
            stored = msgspec.json.encode([sanitiser.block(output), sanitiser.offers])
            msgspec.json.decode(stored, type=tuple[Block | None, dict])


def fuzz_vendor(target, data):
    state, assembler, completion, reply = boost.BoostState(), Assembler(), Completion(), Reply()
    read = {
        "boost": lambda value: boost.read_reply(state, "POLL", value),
        "flow": lambda value: [
            block for step in templates.steps(value, {}) for block in step.blocks
        ],
        "indigo": assembler.feed,
        "openai": lambda value: [*completion._read_chunk(value), Sources(completion.sources)],
        "plugix": lambda value: [*reply.feed(value), *reply.finish()],
    }[target]
    for value in objects(target, data):
        publish(read(value))


def fuzz_frames(data):
    for text in (data, *map(json.dumps, objects("frames", data))):
        with contextlib.suppress(frames.BadFrame):
            if hasattr(frame := frames.read_frame(text), "cursor"):
                frames.wake(frame)


def fuzz_framing(data):
    splitter = framing.Splitter()
    for at in range(0, len(data), 7):
        msgspec.json.encode([v for v in splitter.feed(data[at : at + 7]) if isinstance(v, dict)])


def fuzz_errors(data):
    assert ": " not in str(Complaint(data).finding)


def fuzz_text(data):
    text = decoding.decode(data, "")
    markup.html(f'<a href="{text}">{text}'), markup.link(f"https://{text}"), markup.player(text)
    list(tables.csv_table(text)), list(splitting.split(text)), terms.terms(text)


def main():
    target = sys.argv.pop(1)
    others = {
        "frames": fuzz_frames,
        "framing": fuzz_framing,
        "text": fuzz_text,
        "errors": fuzz_errors,
    }
    run = others.get(target) or (lambda data: fuzz_vendor(target, data))

    def one(data):
        with contextlib.suppress(VendorError, FileProblem):
            run(data)

    atheris.Setup([*sys.argv, "-len_control=0", "-max_len=800"], one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
