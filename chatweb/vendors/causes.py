"""Recognises why a vendor failed. What it finds comes from the fixed words here, or is a size.

A vendor's message may quote anything from the request, so it is never passed on as safe.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

Cause = Literal[
    "quota", "key", "signature", "client", "session", "overflow", "filter", "audio", "image",
    "media", "model", "region", "template", "parameter", "loading", "memory", "overloaded",
]  # fmt: skip

_PARAMETERS = (
    "temperature|top_p|presence_penalty|max_completion_tokens|max_tokens|max_new_tokens"
    "|reasoning_effort|stream_options|include_usage|tool_choice|tools|thinking|api-version"
)
# These are everyday words too, so they count only where they are marked as names.
_EVERYDAY = "stop|stream"
_PARAMETER = re.compile(
    rf"(?<![a-z_])({_PARAMETERS}|(?:(?<=['\"`.])|(?<=: ))(?:{_EVERYDAY}))(?![a-z_])"
)
_CODES = (
    "insufficient_quota billing_hard_limit_reached billing_not_active rate_limit_exceeded "
    "invalid_api_key model_not_found deploymentnotfound context_length_exceeded "
    "exceed_context_size_error string_above_max_length request_too_large content_filter "
    "content_policy_violation unsupported_parameter unsupported_value unknown_parameter "
    "invalid_value invalid_request_error authentication_error permission_error overloaded_error "
    "server_error invalid_argument resource_exhausted"
)
_REFUSAL = (
    r"support|invalid|unknown|unrecogni[sz]ed|not (?:allowed|permitted|a valid)|must be|should be"
    r"|too (?:large|big|small)|exceed|require|cannot|can't|could not|unable|fail|at most|missing"
    r"|expected|out of range|only allowed"
)


def _refusing(what: str) -> str:
    return rf"(?:{what}).{{0,90}}(?:{_REFUSAL})|(?:{_REFUSAL}).{{0,90}}(?:{what})"


# The first that matches counts. Each has our own words for it, and the servers' wordings.
_CAUSES: dict[Cause, tuple[str, str]] = {
    "quota": (
        "The quota or credit is used up",
        r"insufficient[_ ](?:user_)?(?:quota|balance|credits?|funds)"
        r"|exceeded.(?:your.)?current.quota"
        r"|billing_(?:hard_limit|not_active)|credit balance is too low|requires more credits"
        r"|budget.(?:has been )?exceeded|(?:monthly|spend(?:ing)?|api usage) limit|arrearage"
        r"|out of credits|(?:monthly|daily) quota|spend_limit",
    ),
    "key": (
        "The API key is wrong",
        r"(?:invalid|incorrect|wrong|missing|valid)[_ ](?:x-)?api[-_ ]?key|authentication_error"
        r"|api[-_ ]key.{0,30}(?:invalid|not valid|expired)|invalid subscription key",
    ),
    "signature": ("The signature is wrong", r"(?:invalid|bad|missing) signature"),
    "client": ("The client ID is wrong", r"invalid client ?id"),
    "session": ("The vendor has ended the conversation", r"session ended"),
    "overflow": (
        "The request is too long for the model",
        r"context.?(?:length|window|size|limit).{0,30}(?:exceed|overflow)|exceed_context_size"
        r"|(?:exceed|greater than|larger than|longer than).{0,40}(?:context|model length|n_ctx)"
        r"|maximum (?:context|prompt) length|context length (?:of only|is only)"
        r"|context.{0,5}overflows"
        r"|(?:prompt|input|messages?) (?:is |are )?too (?:long|large)|reduce the length of the"
        r"|token count.{0,30}exceeds|exceeded model token limit|too many (?:input )?tokens"
        r"|tokens \+ .max_new_tokens. must|.inputs. must have less than|string_above_max_length"
        r"|(?:request|payload|entity|body).too.large|range of input length|prompt exceeds max"
        r"|tokens_limit_reached|input length.{0,40}exceeds|max_tokens must be at least 1, got -",
    ),
    "filter": (
        "A content filter refused the request",
        r"content.?(?:filter|policy|management policy|exists risk|moderation)|responsibleai"
        r"|(?:was|been) flagged|data_?inspection_?failed|inappropriate content|prohibited_content"
        r"|safety (?:system|reasons|filter)|violat.{0,30}(?:usage )?(?:polic|guideline)",
    ),
    "model": (
        "The model is unknown to the server",
        r"model_not_found|deploymentnotfound|(?:invalid|unknown|no such|not a valid) model"
        r"|models?\b.{0,90}(?:not (?:found|exist)|decommissioned|deprecated)|no models? loaded"
        r"|not a chat model|no endpoints found for",
    ),
    "audio": (
        "The model refuses the audio",
        _refusing(r"(?<!image or )audio") + "|text or image_url",
    ),
    "image": ("The model refuses the image", _refusing(r"image(?! or audio)|(?<![\w-])vision")),
    "media": (
        "The model refuses images or audio",
        r"multi-?modal|image or audio|content.{0,30}(?:must|should) be a (?:valid )?string",
    ),
    "region": (
        "The vendor does not serve this region",
        r"unsupported_country|location is not supported",
    ),
    "template": (
        "The model's chat template refuses the roles or the prefill",
        r"roles must alternate|chat.template|system (?:role|message|prompt)s?.{0,20}not supported"
        r"|does not support 'system'|developer instruction is not enabled|prefill"
        r"|expected last role",
    ),
    "parameter": ("The server does not accept the parameter", _refusing(_PARAMETER.pattern)),
    "loading": ("The model is still loading", r"loading model|model is (?:currently )?loading"),
    "memory": ("The server is out of memory", r"out of memory|more system memory"),
    "overloaded": ("The model is overloaded", r"overloaded|rate.?limit|too many requests"),
}
_PATTERNS = {cause: re.compile(wording) for cause, (_, wording) in _CAUSES.items()}
# Gemini words a limit per minute as it does a quota.
_PASSING = re.compile(r"retry in \d|per.?minute")
# Python servers append the value that they refuse, and chat text must not decide the cause.
_ECHO = re.compile(r"""["']input["']: |input_value=|received messages=""")
# DeepSeek names the part that it met, and then those that it would take.
_EXPECTED = re.compile(r"(unknown variant \S+) expected.*")

_N = r"(\d{2,8})\b"
_WINDOW = re.compile(
    rf"(?:context (?:length|size|window|limit)|(?:prompt|model) length|n_ctx|token limit)"
    rf"(?: is| of)?(?: only)?[ :(=]+{_N}(?! \+)|tokens > {_N}|with {_N} maximum context"
    rf"|(?:tokens allowed \(|the limit of |must be <= |less than |: limit |max size: ){_N}"
    rf"|context limit: \d+ \+ \d+ > {_N}"
)
_PROMPT = re.compile(
    rf"\b{_N} (?:in the messages|in your prompt|of text input|input tokens|.inputs. tokens)"
    rf"|(?:resulted in |too long: |(?:prompt|request) contains |keep the first |n_keep: "
    rf"|token count (?:of |\()|(?:request|input) \(|prompt \(length |tokens\. given: ){_N}"
    rf"|n_prompt_tokens {_N}|context limit: {_N} \+"
)
_TOTAL = re.compile(rf"requested:? (?:about )?{_N}")


@dataclass(frozen=True)
class Finding:
    cause: Cause | None = None
    code: str = ""
    parameter: str = ""
    # In tokens, or 0 if not given: the model's context, the prompt, and that with the reply.
    window: int = 0
    prompt: int = 0
    total: int = 0

    def __str__(self) -> str:
        """A sentence without its full stop, or nothing. It never holds a colon."""
        if not self.cause:
            return self.code and f"Its code is {self.code}"
        size = self.prompt or self.total
        facts = [size and f"{size} tokens", self.window and f"room for {self.window}", self.code]
        known = ", ".join(fact for fact in facts if fact)
        words = _CAUSES[self.cause][0], self.parameter, known and f"({known})"
        return " ".join(filter(None, words))


def recognise(said: str, labels: Collection[str] = (), parameter: str = "") -> Finding:
    """`labels` are the error's codes and types, and `parameter` is the field that it names."""
    labels = [label.lower() for label in labels]
    message = _EXPECTED.sub(r"\1", _ECHO.split(said[:3000].lower())[0])
    text = " ".join([*labels, "|", message])
    code = next((code for code in _CODES.split() if code in labels), "")
    # As a label, "invalid_request_error" would make a refusal of any word near it.
    text = text.replace("invalid_request_error", "").replace("invalid_argument", "")
    found = [cause for cause, pattern in _PATTERNS.items() if pattern.search(text)]
    if "quota" in found and code != "insufficient_quota" and _PASSING.search(text):
        return Finding("overloaded", code)
    named = _PARAMETER.search(f"`{parameter[:60]}`")
    cause: Cause | None = found[0] if found else "parameter" if named else None
    if cause == "overflow":
        window, prompt, total = (_number(p, text) for p in (_WINDOW, _PROMPT, _TOTAL))
        return Finding(cause, code, window=window, prompt=prompt, total=total)
    if cause == "parameter" and (named := named or _PARAMETER.search(text)):
        return Finding(cause, code, named[1])
    return Finding(cause, code)


def _number(pattern: re.Pattern[str], text: str) -> int:
    found = pattern.search(text)
    return int(next(filter(None, found.groups()))) if found else 0
