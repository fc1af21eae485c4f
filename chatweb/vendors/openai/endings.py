"""The values of `finish_reason`, in lower case. Any other means that the reply is not whole."""

from chatweb.events.blocks import NoticeCode
from chatweb.vendors.errors import VendorError

# OpenAI's, then those of TGI and Together, and those that relays pass on from other APIs.
WHOLE = frozenset({
    "stop", "tool_calls", "function_call",
    "eos", "eos_token", "stop_sequence",
    "end_turn", "tool_use", "tool_call", "complete", "completed",
})  # fmt: skip
CONTEXT_FULL = ("model_length", "model_context_window_exceeded")
_FILTERED = (
    "content_filter", "content_filtered", "safety", "sensitive", "refusal", "recitation",
    "blocklist", "prohibited_content", "spii", "guardrail_intervened",
)  # fmt: skip
NOTICES: dict[str, NoticeCode] = {
    **dict.fromkeys(("length", "max_tokens", *CONTEXT_FULL), "length"),
    **dict.fromkeys(_FILTERED, "filtered"),
}
_BROKEN = (
    "error", "abort", "cancelled", "timeout", "network_error", "insufficient_system_resource",
    "malformed_function_call", "repetition", "other",
)  # fmt: skip


def broken(reason: str) -> VendorError:
    if reason in _BROKEN:
        return VendorError("interrupted", f"The model broke off (finish_reason {reason}).")
    return VendorError("interrupted", f"The model ended with an unknown finish_reason: {reason}")
