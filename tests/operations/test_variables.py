"""Each source of a setting gives the same value, and data under an older reading still opens."""

import os
import re
import runpy

import pytest
from django.core.exceptions import ImproperlyConfigured

from chatweb import crypto, environment, paths
from chatweb.service import variables

from .test_serving import NEW_KEY, a_chat_with_a_file, still_whole

KEY = "k3y-" + "0123456789" * 5


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Runs the settings module on these variables alone. Bytes are a file's content."""
    monkeypatch.chdir(tmp_path)
    saved = dict(os.environ)

    def run(dotenv=b"", **values):
        os.environ.clear()
        monkeypatch.setattr(variables, "_from_dotenv", set())
        (tmp_path / ".env").write_bytes(dotenv)
        for name, value in values.items():
            if isinstance(value, bytes):
                (tmp_path / name).write_bytes(value)
            os.environ[name] = name if isinstance(value, bytes) else value
        try:
            return runpy.run_path(paths.ROOT / "chatweb/settings.py", run_name="chatweb.afresh")
        finally:
            os.environ.clear()
            os.environ.update(saved)

    return run


@pytest.mark.parametrize("name", ["SECRET_KEY", "CHATWEB_METRICS_TOKEN"])
@pytest.mark.parametrize("value", ["$abc", "$$a$b", "${A}", "#a#b", "a,b", "a'b\"c", "a\\n=é", "$"])
def test_every_source_gives_the_same_value(load, name, value):
    escaped = value.replace('"', '\\"')
    sources = [
        {name: value},
        {name: f" {value}\r"},
        {f"{name}_FILE": value.encode()},
        {f"{name}_FILE": f"\ufeff{value}\r\n".encode()},
        {"dotenv": f"\ufeff{name}={value}\r\n".encode()},
        {"dotenv": f"# note\n  export {name} = '{value}'  # note\n".encode()},
        {"dotenv": f'{name}="{escaped}" \n'.encode()},
        {"dotenv": f"{name}={value} # note".encode()},
        {"dotenv": f"{name}_FILE=secret \n".encode(), "secret": f"{value}\n".encode()},
        {"dotenv": f"{name}=loses".encode(), name: value},
        {name: "$OTHER", "OTHER": value},
    ]
    assert [load(**source)[name] for source in sources] == [value] * len(sources)


def test_lists_urls_and_paths_are_read_that_way_too(load, tmp_path):
    loaded = load(
        b"CHATWEB_DEBUG=true # here\nCHATWEB_METRICS_TOKEN= # none\nSECRET_KEY='a # b'",
        ALLOWED_HOSTS_FILE=b"\xef\xbb\xbfa.example, b.example\r\nc.example\r\n",
        CHATWEB_DATA_DIR_FILE=b"data\n",
        CHATWEB_PUBLIC_URL="HTTPS://Shop.Example:443/Chat/",
        DATABASE_URL_FILE=b"postgres://u:$p%40ss@127.0.0.1:9/db\n",
        REDIS_URL_FILE=b"redis://127.0.0.1:9\n",
    )
    expected = {
        "DEBUG": True,
        "CHATWEB_METRICS_TOKEN": "",
        "SECRET_KEY": "a # b",
        "ALLOWED_HOSTS": ["a.example", "b.example", "c.example", "shop.example"],
        "CHATWEB_DATA_DIR": tmp_path / "data",
        "CHATWEB_PUBLIC_URL": "https://shop.example/Chat",
        "CSRF_TRUSTED_ORIGINS": ["https://shop.example"],
    }
    assert {name: loaded[name] for name in expected} == expected
    assert loaded["DATABASES"]["default"]["PASSWORD"] == "$p@ss"
    assert loaded["CACHES"]["default"]["LOCATION"] == "redis://127.0.0.1:9"


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"SECRET_KEY_FILE": "missing"}, "SECRET_KEY_FILE cannot be read"),
        ({"SECRET_KEY_FILE": b"\n"}, "SECRET_KEY_FILE names an empty file"),
        ({"SECRET_KEY_FILE": b"\xff\xfe"}, "not UTF-8"),
        ({"dotenv": "A=b".encode("utf-16")}, r"\.env cannot be read"),
        ({"SECRET_KEY": "$SECRET_KEY"}, "SECRET_KEY refers to itself"),
        ({"CHATWEB_DATA_DIR": "$HOME/data"}, "is not expanded"),
        ({"CHATWEB_SHUTDOWN_SECONDS": "nan"}, "must be 0 or more"),
        ({"DATABASE_URL": "$UNSET"}, "DATABASE_URL must start with"),
        ({"DATABASE_URL": "postgres://u:pass/word@127.0.0.1/db"}, "percent-encode"),
        ({"REDIS_URL": "$UNSET"}, "REDIS_URL must start with"),
        *(
            ({"CHATWEB_PUBLIC_URL": f"https://a.example{end}"}, "must look like")
            for end in (":x", "/a b", "/a?b", "/a#b", "/a//b", "/../a", "/%41")
        ),
    ],
)
def test_a_bad_value_is_named(load, values, said):
    with pytest.raises(ImproperlyConfigured, match=said):
        load(**values)


def test_a_bad_line_is_named_but_not_quoted(load, caplog):
    load(b"A=b\nSECRET_KEY: hush")
    assert caplog.messages == ["Line 2 of .env is ignored, since it is not NAME=value."]


def test_data_in_the_folder_of_the_old_reading_is_not_abandoned(load, tmp_path):
    (tmp_path / "data\n").mkdir()
    with pytest.raises(ImproperlyConfigured, match="the data so far is in"):
        load(CHATWEB_DATA_DIR_FILE=b"data\n")


def test_a_settings_module_of_ones_own_reads_the_same_way(monkeypatch):
    for name, value in {"OWN_TEXT": "$a,b\n", "OWN_NUMBER": " 4"}.items():
        monkeypatch.setenv(name, value)
    assert environment.env("OWN_TEXT") == "$a,b"
    assert environment.env.list("OWN_TEXT") == environment.items("OWN_TEXT") == ["$a", "b"]
    assert environment.env.int("OWN_NUMBER") == environment.number("OWN_NUMBER", 0) == 4
    assert environment.env.bool("OWN_UNSET", default=True) is True


@pytest.mark.parametrize(
    ("written", "read_by_release_0_1"),
    [
        (f"${KEY}", "generated"),
        (f"${KEY}\n".encode(), "generated"),
        (f"{KEY}\n".encode(), f"{KEY}\n"),
        (f"\ufeff{KEY}\r\n".encode(), f"\ufeff{KEY}\n"),
        (f"{KEY} \n\n".encode(), f"{KEY} \n\n"),
        (f"a,{KEY},b\n".encode(), f"a,{KEY},b\n"),
        (f"{KEY} ", f"{KEY} "),
        ([f'="{KEY}" '], f'"{KEY}" '),
        ([f"={KEY} # note"], f"{KEY} # note"),
        ([f" = {KEY}"], "generated"),
    ],
)
def test_data_under_the_old_reading_opens_and_rotates(
    load, settings, tmp_path, written, read_by_release_0_1
):
    def given_as(name):
        if isinstance(written, list):
            return {"dotenv": (name + written[0]).encode()}
        return {f"{name}_FILE" if isinstance(written, bytes) else name: written}

    def use(loaded):
        settings.SECRET_KEY = loaded["SECRET_KEY"]
        settings.SECRET_KEY_FALLBACKS = loaded["SECRET_KEY_FALLBACKS"]

    if read_by_release_0_1 == "generated":
        (tmp_path / "chatweb-data").mkdir()
        (tmp_path / "chatweb-data/secret_key").write_text("generated")
    settings.SECRET_KEY = read_by_release_0_1
    old = crypto.encrypt(b"old")
    use(load(**given_as("SECRET_KEY")))
    assert KEY in settings.SECRET_KEY
    new = crypto.encrypt(b"new")
    assert crypto.decrypt(old) == b"old"
    use(load(SECRET_KEY=NEW_KEY, **given_as("SECRET_KEY_FALLBACKS")))
    assert (crypto.decrypt(old), crypto.decrypt(new)) == (b"old", b"new")


def test_a_key_from_a_file_may_be_pasted_among_the_fallbacks(load):
    loaded = load(SECRET_KEY=NEW_KEY, SECRET_KEY_FALLBACKS=f"one, {KEY}\nwith,comma")
    assert {"one", KEY, f"{KEY}\n", "with,comma"} <= set(loaded["SECRET_KEY_FALLBACKS"])


async def test_a_server_whose_dollar_key_was_dropped_keeps_everything(new_server, model, tmp_path):
    # Release 0.1 ran as if no key were set.
    old = await new_server().start()
    visitor = await a_chat_with_a_file(old, model)
    look = {"allowedFrameOrigins": ["https://shop.example"], "inputModes": ["Document"]}
    await old.change_client(visitor.client, clientParameters=look)
    opened = await old.session(visitor.client, tag="ada")
    page = await (await old.http.get(opened["talkUrl"])).text()
    await old.stop()

    new = await new_server(SECRET_KEY=f"${KEY}").start()
    assert "SECRET_KEY" not in new.log
    assert (await new.session(visitor.client, tag="ada"))["accessKey"] == opened["accessKey"]
    for ticket, first in ((re.search('ticket="(.+?)"', page)[1], "snapshot"), ("wrong", "error")):
        open_page = await new.connect(Origin="null")
        await open_page.hello(opened["accessKey"], ticket=ticket)
        assert open_page.frames[0]["type"] == first
    await new.command("rotate_keys")
    await new.stop()

    (new.data_dir / "secret_key").unlink()
    await still_whole(await new.start(), visitor, model)
