import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from django.utils.crypto import salted_hmac

from chatweb.clients.models import meter
from tests.support.scripted import Reply
from tests.support.waiting import eventually


async def anonymous(server, client, address):
    headers = {"X-Forwarded-For": address}
    answer = await server.http.post(
        f"{server.url}/talk/v1/sessions", json={"client": client}, headers=headers
    )
    visitor = await server.connect(**headers)
    await visitor.hello((await answer.json())["key"])
    return visitor


async def code(visitor, text="Hi"):
    return (await visitor.request("send", text=text)).get("code")


async def test_nothing_resets_the_hourly_count_of_a_tag(stack, model):
    here, there = stack
    first = await here.chat(
        "openai", model.gateway_parameters(), {"tag": "u"}, limits={"messagesPerHour": 2}
    )
    await first.say("One", id="one")
    await first.request("send", id="one", text="One")
    await first.request("clear")
    await (await there.visit(first.key)).say("Two")
    refusal = await first.request("send", text="Three")
    assert (refusal["code"], 3500 < refusal["retryAfter"] <= 3600) == ("rate_limited", True)

    old = await here.session(first.client, tag="u")
    await here.api("DELETE", f"web-chat-client/{first.client}/sessions/{old['sessionId']}")
    again, other = [
        await there.visit((await there.session(first.client, tag=tag))["accessKey"]) for tag in "uv"
    ]
    assert (await code(again), await code(other)) == ("rate_limited", None)
    assert again.messages == []


async def test_anonymous_visitors_are_limited_by_address(stack, model):
    client = await stack[0].client(
        "openai", model.gateway_parameters(), limits={"messagesPerHour": 1}
    )
    addresses = ["2001:db8::1", "2001:db8::2", "198.51.100.1, 2001:db8::3", "2001:db8:1::1"]
    codes = [await code(await anonymous(stack[n % 2], client, a)) for n, a in enumerate(addresses)]
    assert codes == [None, "rate_limited", "rate_limited", None]


async def test_the_daily_cap_holds_under_concurrent_visitors(stack, model):
    client = await stack[0].client(
        "openai", model.gateway_parameters(), limits={"messagesPerDay": 3}
    )
    visitors = [
        await anonymous(server, client, f"198.51.100.{n}") for n, server in enumerate(stack * 5)
    ]
    assert (await asyncio.gather(*map(code, visitors))).count(None) == 3


async def test_max_messages_counts_both_sides_and_blocks(server, model):
    visitor = await server.chat("openai", model.gateway_parameters(), limits={"maxMessages": 4})
    await visitor.say("One")
    await visitor.say("Two")
    assert (await code(visitor), len(visitor.messages)) == ("max_messages", 4)


async def test_the_token_limit(server, model):
    visitor = await server.chat(
        "openai", model.gateway_parameters(), limits={"userInputMaxTokens": 10}
    )
    assert (await visitor.request("send", text="word " * 20))["limit"] == 40
    assert await code(visitor, "word " * 8) is None


async def test_a_message_renews_the_session_for_three_days_and_never_shortens_it(server, model):
    for expires, days in ((600, 3), (2_592_000, 30)):
        visitor = await server.chat("openai", model.gateway_parameters(), {"expires": expires})
        await visitor.say("Hi")
        [session] = await server.api("GET", f"web-chat-client/{visitor.client}/sessions")
        left = datetime.fromisoformat(session["expiresAt"]) - datetime.now(UTC)
        assert timedelta(days, -60) < left <= timedelta(days)


def test_the_window_slides_and_a_day_ends_at_midnight(db, monkeypatch):
    def wait_at(minute, quota):
        now = datetime(2030, 1, 1, 22, tzinfo=UTC) + timedelta(minutes=minute)
        monkeypatch.setattr(meter.timezone, "now", lambda: now)
        try:
            with transaction.atomic():
                meter.charge([quota])
        except meter.OverQuota as over:
            return over.retry_after // 60
        return 0

    assert [wait_at(m, meter.Quota("h", 2)) for m in (0, 30, 45, 59, 61, 62)] == [
        0,
        0,
        15,
        1,
        0,
        28,
    ]
    assert [wait_at(m, meter.Quota("d", 1, meter.DAY)) for m in (0, 90, 121)] == [0, 30, 0]


@pytest.mark.parametrize("trouble", ["hangs", "answers 429"])
async def test_a_struggling_gateway_does_not_hurt_another(new_server, scripted, model, trouble):
    server = await new_server(CHATWEB_CALLS_PER_GATEWAY="3").start()
    scripted.reply = (
        Reply(then="stall")
        if trouble == "hangs"
        else Reply(status=429, headers={"Retry-After": "30"})
    )
    client = await server.client("openai", {"baseAddress": scripted.address, "modelName": "m"})
    for _ in range(5):
        visitor = await server.visit((await server.session(client))["accessKey"])
        await visitor.request("send", text="Hi")
        await eventually(lambda: scripted.requests)
    assert (await visitor.next("turn.end"))["failure"]["code"] == "busy"
    assert len(scripted.requests) == (3 if trouble == "hangs" else 1)
    assert (await (await server.chat("openai", model.gateway_parameters())).say("Hi"))[
        "status"
    ] == "ok"


def test_counts_are_kept_under_the_keys_of_earlier_releases():
    stored = salted_hmac("chatweb meter", "tag é", algorithm="sha256").hexdigest()[:32]
    assert [meter.Quota("tag é", 1).key for _ in range(2)] == [stored] * 2
