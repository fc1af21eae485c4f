import pytest

from chatweb.clients.models import ChatClient, Gateway, Session

SHOP, OURS = "https://shop.example", "http://testserver"


@pytest.fixture
def chat(db):
    return ChatClient.objects.create(
        name="Chat",
        gateway=Gateway.without_bot(),
        allow_anonymous=True,
        allowed_frame_origins=[SHOP, "https://www.shop.example"],
    )


@pytest.fixture
def load(client, chat):
    def seen_on(origin, **body):
        body = {"client": str(chat.pk)} | body
        client.post("/talk/v1/config", body, "application/json", headers={"Origin": origin})
        chat.refresh_from_db()
        assert bool(chat.tag_seen_at) == bool(chat.tag_seen_on)
        return chat.tag_seen_on

    return seen_on


def test_the_first_allowed_site_is_noted_once(load, chat):
    key = Session.objects.open(chat).access_key
    for origin in ("", "null", OURS, "https://stranger.example"):
        assert load(origin, brief=True) == load(origin, key=key) == ""
    assert load(SHOP, key=Session.objects.open(chat, trial=True).access_key) == ""
    assert load(SHOP) == SHOP
    first = chat.tag_seen_at
    assert (load("https://www.shop.example"), chat.tag_seen_at) == (SHOP, first)


def test_on_a_host_projects_own_origin_only_a_public_launcher_counts(load, chat):
    ChatClient.objects.update(allowed_frame_origins=[OURS])
    assert load(OURS) == load(OURS, brief=True, key=Session.objects.open(chat).access_key) == ""
    assert load(OURS, brief=True) == OURS
