from typing import Annotated

import msgspec

from chatweb.vendors.settings import Settings, Timeout, setting


class FlowSettings(Settings, kw_only=True, frozen=True):
    client_id: Annotated[
        str, setting("Client ID", "From the dashboard, under Channels.", pattern=r"^[!-~]+$")
    ]
    base_address: Annotated[
        str, setting("Base address", "Flow.ai's own SDK uses https://sdk.flow.ai.", "address")
    ] = "https://api.flow.ai"
    opening_event: Annotated[
        str, setting("Opening event", "Fired when a conversation begins, to greet the visitor.")
    ] = ""
    origin: Annotated[
        str,
        setting(
            "Origin",
            "For a channel that allows only some domains. Empty uses chatweb's address.",
            advanced=True,
            pattern=r"^https?://[!-~]+$",
        ),
    ] = ""
    idle_seconds: Annotated[
        float,
        setting(
            "Idle time",
            "Seconds of silence after which the socket closes, until the visitor returns.",
            advanced=True,
            gt=0,
            le=86400,
        ),
    ] = 900
    ping_seconds: Annotated[
        float,
        setting("Ping interval", "Flow.ai hangs up after 50 s.", advanced=True, ge=0.05, le=45),
    ] = 25
    timeout: Timeout = 30


class FlowState(msgspec.Struct, omit_defaults=True):
    thread_id: str = ""
    secret: str = ""
    # Unix time of the last message or visit.
    active_at: float = 0
    with_person: bool = False
