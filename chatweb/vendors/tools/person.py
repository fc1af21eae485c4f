"""The tool by which a model passes the visitor on to the owner's staff."""

from chatweb.vendors.loose import Json

NAME = "talk_to_person"
TOOL: Json = {
    "type": "function",
    "function": {
        "name": NAME,
        "description": (
            "Passes the chat to a person on the site's staff. Call it when the visitor asks for a "
            "human, or needs something that only staff can do."
        ),
        "parameters": {
            "type": "object",
            # Some servers refuse an object without properties.
            "properties": {"reason": {"type": "string", "description": "In a few words."}},
        },
    },
}
