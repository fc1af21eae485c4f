from .api_key import ApiKey
from .client import MAX_TEASERS, ChatClient, SuggestionButton, Teaser
from .counts import DailyCount, DailyDocumentUse, DailyTokens
from .gateway import Gateway, GatewayFailure
from .logo import Logo
from .meter import Meter
from .session import Session

__all__ = [
    "MAX_TEASERS",
    "ApiKey",
    "ChatClient",
    "DailyCount",
    "DailyDocumentUse",
    "DailyTokens",
    "Gateway",
    "GatewayFailure",
    "Logo",
    "Meter",
    "Session",
    "SuggestionButton",
    "Teaser",
]
