"""What the owner is told of a vendor's error. The wordings follow those of real servers."""

import json
from types import SimpleNamespace

import pytest

from chatweb.clients.connection import only_vendor_errors
from chatweb.vendors.complaints import Complaint
from chatweb.vendors.errors import VendorError, status_error

OVERFLOWS = [
    ("This model's maximum context length is 4096 tokens. However, your messages resulted in 5000 tokens.", 4096, 5000),
    ("This model's maximum context length is 4096 tokens. However, you requested 5100 tokens (5000 in the messages, 100 in the completion).", 4096, 5000),
    ("'max_tokens' is too large: 900. This model's maximum context length is 4096 tokens and your request has 3500 input tokens", 4096, 3500),
    ("This endpoint's maximum context length is 4096 tokens. However, you requested about 5000 tokens", 4096, 5000),
    ("request (5000 tokens) exceeds the available context size (4096 tokens), try increasing it", 4096, 5000),
    ("Trying to keep the first 5000 tokens when context the overflows. However, the model is loaded with context length of only 4096 tokens", 4096, 5000),
    ("`inputs` tokens + `max_new_tokens` must be <= 4096. Given: 5000 `inputs` tokens and 100 `max_new_tokens`", 4096, 5000),
    ("`inputs` must have less than 4096 tokens. Given: 5000", 4096, 5000),
    ("prompt is too long: 5000 tokens > 4096 maximum", 4096, 5000),
    ("input length and `max_tokens` exceed context limit: 3500 + 900 > 4096", 4096, 3500),
    ("The input token count (5000) exceeds the maximum number of tokens allowed (4096).", 4096, 5000),
    ("Prompt contains 5000 tokens, too large for model with 4096 maximum context length", 4096, 5000),
    ("This model's maximum prompt length is 4096 but the request contains 5000 tokens.", 4096, 5000),
    ("Request too large for model `m` on tokens per minute (TPM): Limit 4096, Requested 5000", 4096, 5000),
    ("The input (5000 tokens) is longer than the model's context length (4096 tokens).", 4096, 5000),
    ("Please reduce the length of the messages or completion.", 0, 0),
    ("Context size has been exceeded.", 0, 0),
    ("the input length exceeds the context length", 0, 0),
    ("Input is too long for requested model.", 0, 0),
]  # fmt: skip


def relayed(error):
    raw = json.dumps({"error": error})
    return {"error": {"message": "Provider returned error", "metadata": {"raw": raw}}}


@pytest.mark.parametrize("wrap", [lambda e: {"error": e}, lambda e: [{"error": e}], relayed])
@pytest.mark.parametrize(("message", "window", "size"), OVERFLOWS)
def test_overflows(wrap, message, window, size):
    found = Complaint(json.dumps(wrap({"message": message})).encode()).finding
    assert (found.cause, found.window, found.prompt or found.total) == ("overflow", window, size)


@pytest.mark.parametrize("wrap", [lambda e: {"error": e}, relayed])
@pytest.mark.parametrize(
    ("error", "words"),
    [
        ({"message": "The model `Åse` does not exist"}, "model is unknown"),
        ({"message": "model 'Åse-vision' not found, try pulling it first"}, "model is unknown"),
        ({"message": "Incorrect API key provided: Åse"}, "key is wrong"),
        ({"message": "API key not valid. Åse"}, "key is wrong"),
        ({"message": "Unsupported value: 'temperature' does not support Åse"}, "parameter temperature"),
        ({"message": "Åse", "param": "stop"}, "parameter stop"),
        ({"detail": [{"loc": ["body", "stream_options"], "msg": "Extra inputs are not permitted", "input": "Åse"}]}, "parameter stream_options"),
        ({"message": "Åse", "code": "insufficient_quota"}, "quota or credit is used up"),
        ({"message": "Åse", "type": "exceed_context_size_error", "n_ctx": 512, "n_prompt_tokens": 600}, "600 tokens, room for 512"),
        ({"message": "Åse", "code": "invalid_value"}, "invalid_value"),
    ],
)  # fmt: skip
def test_the_owner_learns_the_cause_and_nothing_else(wrap, error, words):
    complaint = Complaint(wrap(error))
    failure = status_error(400, complaint.said, finding=complaint.finding)
    assert words in failure.safe_detail
    assert "HTTP 400" in failure.safe_detail
    assert "åse" not in failure.safe_detail.lower()
    assert error.get("message", "") in failure.detail


@pytest.mark.parametrize(
    "body",
    [
        {"detail": [{"msg": "Odd", "input": "my prompt is too long: 4417 tokens"}]},
        {"message": "[{'msg': 'Odd', 'input': 'insufficient balance'}]"},
        {"error": "The stream failed"},
    ],
)
def test_chance_words_are_no_cause(body):
    assert Complaint(body).finding.cause is None


def test_another_packages_error_is_safe_up_to_its_colon():
    assert VendorError("busy", "Parrot is tired: Åse: hi").safe_detail == "Parrot is tired."
    assert VendorError("busy", "Parrot is tired.").safe_detail == "Parrot is tired."


def test_secrets_leave_both_details(monkeypatch):
    monkeypatch.setenv("https_proxy", "http://ann:pass%40word@127.0.0.1:1")
    gateway = SimpleNamespace(secrets={"apiKey": "key/one"})
    quoted = "key/one key%2Fone pass@word YW5uOnBhc3NAd29yZA"
    with pytest.raises(VendorError) as raised, only_vendor_errors(gateway, None):
        raise VendorError("busy", f"{quoted}: {quoted}")
    blank = " ".join(["[secret]"] * 4)
    assert (raised.value.safe_detail, raised.value.detail) == (f"{blank}.", f"{blank}: {blank}")
    assert "key/one" not in repr(raised.value)
