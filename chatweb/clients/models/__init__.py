from .api_key import ApiKey
from .client import MAX_TEASERS, ChatClient, DailyCount, SuggestionButton, Teaser
from .gateway import Gateway, GatewayFailure
from .logo import Logo
from .meter import Meter
from .session import Session

__all__ = [
    "MAX_TEASERS",
    "ApiKey",
    "ChatClient",
    "DailyCount",
    "Gateway",
    "GatewayFailure",
    "Logo",
    "Meter",
    "Session",
    "SuggestionButton",
    "Teaser",
]
