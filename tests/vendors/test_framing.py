import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.vendors import loose
from chatweb.vendors.errors import VendorError
from chatweb.vendors.framing import MAX_VALUE_BYTES, Done, Splitter

values = st.recursive(
    st.none()
    | st.integers(-(2**60), 2**60)
    | st.text()
    | st.sampled_from(['}"\\', "data: {", "👍🏽"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
objects = st.lists(st.dictionaries(st.text(), values, max_size=3), max_size=4)


def compact(value):
    return json.dumps(value, ensure_ascii=False)


FRAMINGS = [
    lambda items: "".join(f"{compact(item)}\n" for item in items),
    lambda items: "".join(map(compact, items)),
    lambda items: "\ufeff" + json.dumps(items, indent=2),
    lambda items: "".join(f"data: {compact(item)}\n\n" for item in items),
    lambda items: "".join(f"message:\ndata:{compact(item)}\n\n" for item in items),
    lambda items: "".join(f"message\ndata:{compact(item)}\n\n" for item in items),
    lambda items: "".join(f"data:{compact(item)}\n" for item in items),
    lambda items: "".join(
        f": {{hi\r\nevent: e\r\nid: 1\r\ndata: {compact(i)}\r\n\r\n" for i in items
    ),
    lambda items: "".join(
        "data: " + json.dumps(item, indent=1).replace("\n", "\ndata: ") + "\n\n" for item in items
    ),
]


def split(data, size):
    splitter = Splitter()
    return [v for at in range(0, len(data), size) for v in splitter.feed(data[at : at + size])]


@given(objects, st.sampled_from(FRAMINGS), st.integers(1, 40) | st.just(10**6))
def test_any_framing_cut_anywhere_gives_the_same_objects(items, framing, size):
    assert split(framing(items).encode(), size) == items


@given(st.binary() | st.text('{}[]",:\\\n dataDONE1').map(str.encode), st.integers(1, 9))
def test_noise_gives_objects_or_a_vendor_error(noise, size):
    with contextlib.suppress(VendorError):
        assert all(isinstance(value, dict | Done) for value in split(noise, size))


@pytest.mark.parametrize("size", [1, 3, 100])
def test_done_is_recognised(size):
    first, last = split(b'data: {"a":1}\n\ndata: [DONE]\n\n', size)
    assert (first, type(last)) == ({"a": 1}, Done)


def test_an_endless_object_is_refused():
    with pytest.raises(VendorError, match="over"):
        split(b'{"a":"' + b"x" * (MAX_VALUE_BYTES + 1), 65536)


def test_a_line_that_stops_inside_a_string_fails_without_waiting_for_more():
    with pytest.raises(VendorError, match="not valid JSON"):
        split(b'data: {"text": "oops\n', 100)


@pytest.mark.parametrize(
    ("source", "expected"),
    [(b'{"a":"x\\ud83d"}', "x\ufffd"), (b'\xef\xbb\xbf{"a":1}', 1), (b'{"a":NaN}', None)],
)
def test_small_faults_do_not_cost_the_reply(source, expected):
    assert loose.parse(source) == {"a": expected}


def test_deep_nesting_is_a_vendor_error():
    with pytest.raises(VendorError):
        loose.parse(b"[" * 100_000)
