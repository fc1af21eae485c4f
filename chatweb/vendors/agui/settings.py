from typing import Annotated

from chatweb.vendors import agents
from chatweb.vendors.settings import Timeout, setting
from chatweb.vendors.tools.settings import ToolSettings


class AgUiSettings(ToolSettings, kw_only=True, frozen=True):
    base_address: Annotated[
        str, setting("Base address", "The agent's AG-UI endpoint itself.", "address")
    ]
    api_key: agents.ApiKey = ""
    key_header: agents.KeyHeader = ""
    share_state: Annotated[
        bool,
        setting(
            "Give the page the agent's state",
            "As the event agui.state. Visitors can then read all of it.",
            advanced=True,
        ),
    ] = False
    history_characters: Annotated[
        int,
        setting(
            "History length",
            "Characters of earlier turns, with their tool calls, that the agent is sent.",
            advanced=True,
            ge=1000,
            le=1_000_000,
        ),
    ] = 100_000
    timeout: Timeout = 120
