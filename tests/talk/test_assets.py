import gzip

import pytest

from chatweb.talk.assets import WIDGET, choose_encoding


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("gzip, deflate, br, zstd", "br"),
        ("gzip, deflate", "gzip"),
        ("BR ; Q=0.0, GZip", "gzip"),
        ("br;q=0.5, gzip;q=0.8", "gzip"),
        ("gzip;q=0.5, identity", "identity"),
        ("gzip;q=0", "identity"),
        ("*", "br"),
        ("br;q=0, *", "gzip"),
        ("*;q=0", "identity"),
        ("brotli, notgzip, br;q=high, gzip;q=7,,", "identity"),
        ("", "identity"),
    ],
)
def test_the_encoding_is_one_that_the_browser_accepts(header, encoding):
    assert choose_encoding(header) == encoding


def test_each_encoding_is_the_built_copy_with_a_tag_of_its_own(client):
    def get(encoding, tag=""):
        return client.get("/widget.js", headers={"Accept-Encoding": encoding, "If-None-Match": tag})

    plain, zipped, brotli = get("identity"), get("gzip"), get("br")
    assert [r.get("Content-Encoding") for r in (plain, zipped, brotli)] == [None, "gzip", "br"]
    assert gzip.decompress(zipped.content) == plain.content
    assert brotli.content == (WIDGET / "widget.js.br").read_bytes()
    unchanged = get("br", brotli["ETag"])
    assert (unchanged.status_code, unchanged["Vary"]) == (304, "Accept-Encoding")
    assert get("gzip", brotli["ETag"]).status_code == 200


def test_a_page_from_before_an_upgrade_gets_todays_chunk(client):
    response = client.get("/widget/chat-0000000000.js", headers={"Accept-Encoding": "br"})
    [current] = WIDGET.glob("chat-*.js.br")
    assert (response.content, response["Cache-Control"]) == (current.read_bytes(), "no-store")
