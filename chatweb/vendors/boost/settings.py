import base64
from typing import Annotated

from msgspec import Meta

from chatweb.vendors.settings import Settings, Timeout, setting

ActionId = Annotated[int, Meta(ge=0, le=2**53)]


def decode_key(key: str) -> bytes:
    try:
        return base64.b64decode(key + "=" * (-len(key) % 4), b"-_", validate=True)
    except ValueError:
        raise ValueError("Paste the key in Base64, as boost.ai's Admin Panel shows it.") from None


class BoostSettings(Settings, kw_only=True, frozen=True):
    base_address: Annotated[
        str, setting("Base address", "Your tenant, such as https://acme.boost.ai.", "address")
    ]
    signing_key: Annotated[
        str,
        setting(
            "Signing key",
            "In Base64, if the tenant requires signatures.",
            "secret",
            check=decode_key,
        ),
    ] = ""
    language: Annotated[
        str, setting("Language", "Such as en-US. Empty follows the visitor.", max_length=35)
    ] = ""
    filter_values: Annotated[
        tuple[str, ...], setting("Filter values", "They choose among a flow's actions.")
    ] = ()
    trigger_action: Annotated[
        ActionId | None,
        setting(
            "Opening action", "Replaces the welcome. Not allowed with GDPR consent.", advanced=True
        ),
    ] = None
    auth_trigger_action: Annotated[
        ActionId | None,
        setting("Opening action after login", "For visitors with a user token.", advanced=True),
    ] = None
    skill: Annotated[
        str, setting("Skill", "Which group of human agents gets the chat.", advanced=True)
    ] = ""
    poll_seconds: Annotated[
        float,
        setting("Polling interval", "Seconds, in a human chat.", advanced=True, ge=0.05, le=60),
    ] = 2.5
    timeout: Timeout = 60
