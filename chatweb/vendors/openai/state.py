"""What a conversation has learnt about its model. It holds no chat text."""

import hashlib
import time

import msgspec

from .settings import OpenAISettings

# A server can be restarted with a larger context under the same model name.
SIZE_KEPT_SECONDS = 3600


class OpenAIState(msgspec.Struct, omit_defaults=True):
    # A digest of the settings that the rest was learnt under.
    model: str = ""
    # The size of request that fits, in bytes and, if the server said so, in tokens. 0 is unknown.
    size: int = 0
    tokens: int = 0
    sized_at: float = 0
    # Uploads of earlier turns that the model refuses.
    left_out: list[str] = []
    # Whether the last message was refused, with no file to blame.
    refused: bool = False
    # If the model refuses something in the older history: how many turns have come after it.
    clean_turns: int | None = None

    # The server refuses a request that offers tools.
    toolless: bool = False
    # The model takes tools only with reasoning_effort "none".
    unreasoning: bool = False

    def refresh(self, settings: OpenAISettings) -> None:
        """Forgets what may no longer be true."""
        named = f"{settings.base_address} {settings.model_name} {settings.max_completion_tokens}"
        model = hashlib.sha256(named.encode()).hexdigest()[:16]
        if model != self.model or time.time() > self.sized_at + SIZE_KEPT_SECONDS:
            self.size = self.tokens = 0
        if model != self.model:
            self.model, self.left_out, self.refused, self.clean_turns = model, [], False, None
            self.toolless = self.unreasoning = False
