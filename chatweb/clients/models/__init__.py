from .api_key import ApiKey
from .client import ChatClient, DailyCount, SuggestionButton
from .gateway import Gateway, GatewayFailure
from .meter import Meter
from .session import Session

__all__ = [
    "ApiKey",
    "ChatClient",
    "DailyCount",
    "Gateway",
    "GatewayFailure",
    "Meter",
    "Session",
    "SuggestionButton",
]
