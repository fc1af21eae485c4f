"""The short way for a chunk of plain text gives what the long way does."""

from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from chatweb.vendors.errors import VendorError
from chatweb.vendors.openai import completion


def either(*values):
    return st.sampled_from(values)


DELTA = st.fixed_dictionaries(
    {"content": either("a", "b", "<think>", "</think>", "", None, 7, [{"text": "c"}])},
    optional={"reasoning": either("r")},
)
CHOICE = st.fixed_dictionaries(
    {"delta": DELTA | either(None, "x")}, optional={"finish_reason": either(None, "length")}
)
RARE = either(
    *[{}, {"usage": None}] * 3,
    {"usage": {"prompt_tokens": 3}},
    {"timings": {"predicted_n": 2}},
    {"citations": ["https://example.com/"]},
    {"error": "down"},
    {"object": "error"},
)
CHUNK = st.builds(
    lambda c, more: {"choices": c} | more, st.lists(CHOICE, max_size=2) | CHOICE, RARE
)


def read(chunks):
    reader, outputs = completion.Completion(tools_offered=True), []
    try:
        outputs.extend(reader._read_batch(iter(chunks)))
    except VendorError as error:
        outputs.append(error.detail)
    return outputs, reader.usage, reader.sources, reader._finish_reason, reader._understood


@given(st.lists(CHUNK, max_size=6))
def test_both_ways_agree(chunks):
    short = read(chunks)
    with mock.patch.object(completion, "_mere_text", return_value=""):
        assert read(chunks) == short


def test_a_usual_chunk_takes_the_short_way():
    choice = {"index": 0, "delta": {"content": "Hi"}, "logprobs": None, "finish_reason": None}
    assert completion._mere_text({"id": "1", "choices": [choice], "usage": None}) == "Hi"
