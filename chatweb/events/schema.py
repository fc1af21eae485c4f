"""The JSON Schema of the socket protocol. `python -m chatweb.events.schema` prints it."""

import json
from typing import Any, get_args

import msgspec

from .appearance import Appearance
from .blocks import Block
from .client_frames import ClientFrame
from .listing import ConversationList
from .server_frames import Event, ServerFrame


def protocol_schema() -> dict[str, Any]:
    unions = {"ClientFrame": ClientFrame, "ServerFrame": ServerFrame, "Block": Block}
    answers = {"Appearance": Appearance, "ConversationList": ConversationList}
    schemas, definitions = msgspec.json.schema_components([*unions.values(), *answers.values()])
    for event in get_args(Event):
        # Optional in Python only because the room stamps an event after it is built.
        definition = definitions[event.__name__]
        definition["properties"]["cursor"] = {"type": "string"}
        definition["required"].append("cursor")
    for definition in definitions.values():
        for field in definition["properties"].values():
            # A field of any type has no "type", which type generators mistake for null.
            if field == {"default": None}:
                field.clear()
    for name, schema in zip(unions, schemas, strict=False):
        definitions[name] = {"title": name, "anyOf": schema["anyOf"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Protocol",
        "anyOf": [{"$ref": f"#/$defs/{name}"} for name in (*unions, *answers)],
        "$defs": definitions,
    }


if __name__ == "__main__":
    print(json.dumps(protocol_schema(), indent=1))
