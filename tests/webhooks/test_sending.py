"""Signatures, retries and order, with jobs run by hand."""

from datetime import timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.utils import timezone
from standardwebhooks import WebhookVerificationError

from chatweb.jobs.models import Job
from chatweb.webhooks import posting, slack
from chatweb.webhooks.models import Delivery
from tests.support.cases import new_case, new_client
from tests.support.receiver import TOKEN

from .conftest import tell


def test_an_event_is_signed_and_says_what_it_is_about(hook, receiver, case, wait, log):
    tell(case, "Grüße 🌱")
    wait()
    [got] = receiver.got
    event = got.verify(hook["secret"])
    assert (event["type"], got.headers["Content-Type"]) == ("message.created", "application/json")
    assert event["data"] == {
        "clientId": str(case.client_id),
        "sessionId": str(case.session_id),
        "tag": "customer-17",
        "conversationId": str(case.conversation),
        "inboxId": str(case.pk),
        "role": "user",
        "text": "Grüße 🌱",
    }
    [line] = log()
    assert (line["id"], line["status"], line["httpStatus"]) == (
        got.headers["webhook-id"],
        "delivered",
        200,
    )


def test_without_webhooks_an_event_costs_one_query(case, django_assert_num_queries):
    with django_assert_num_queries(1):
        tell(case)


def test_an_event_is_part_of_the_transaction(hook, case):
    with transaction.atomic():
        tell(case)
        transaction.set_rollback(True)
    assert (Delivery.objects.count(), Job.objects.count()) == (0, 0)


def test_only_the_chosen_events_and_clients_are_sent(api, hook, receiver, case, wait):
    api("PATCH", hook["path"], {"events": ["message.created"], "clientIds": [str(case.client_id)]})
    other = new_case(new_client())
    tell(case, "", "handoff.requested")
    tell(other, "other")
    tell(case, "ours")
    wait()
    case.client.delete()
    tell(other, "other")
    wait()
    assert [event["data"].get("text") for event in receiver.accepted] == ["ours"]


def test_the_old_secret_signs_for_a_day(api, hook, receiver, case, wait):
    new = api("POST", f"{hook['path']}/secret")["data"]["secret"]
    for seconds in (0, 24 * 3600):
        api("POST", f"{hook['path']}/test")
        wait(seconds)
    first, second = receiver.got
    assert first.verify(new) == first.verify(hook["secret"])
    assert second.verify(new)["type"] == "webhook.test"
    with pytest.raises(WebhookVerificationError):
        second.verify(hook["secret"])


@pytest.mark.parametrize("status", [500, 503])
def test_retries_keep_the_id_and_the_order(hook, receiver, case, wait, status):
    receiver.answer = status
    for text in "abc":
        tell(case, text)
    for seconds in (0, 1.2, 4.5):
        wait(seconds)
    receiver.answer = 200
    wait(11.1)
    assert [got.event["data"]["text"] for got in receiver.got] == list("aaaabc")
    assert len({got.headers["webhook-id"] for got in receiver.got[:4]}) == 1
    assert list(Job.objects.values_list("name", flat=True)) == ["webhooks.prune"]


def test_a_rejected_event_holds_up_only_its_conversation_and_briefly(hook, receiver, case, wait):
    receiver.answer = lambda event: 400 if event["data"]["text"] == "bad" else 200
    tell(case, "bad")
    tell(case, "next")
    tell(new_case(case.client, "other"), "elsewhere")
    wait()
    assert receiver.texts() == ["elsewhere"]
    for _ in range(4):
        wait(34)
    assert receiver.texts() == ["elsewhere", "next"]


def test_an_endpoint_that_is_back_gets_its_backlog_at_once(hook, receiver, case, wait):
    receiver.answer = 503
    tell(case, "old")
    for seconds in (0, 70, 70, 70, 70, 400, 2000):
        wait(seconds)
    receiver.answer = 200
    tell(case, "new")
    wait(70)
    assert sorted(receiver.texts()) == ["new", "old"]


def test_an_outage_does_not_pile_up_jobs_or_requests(hook, receiver, case, wait):
    receiver.answer, receiver.headers = 503, {"Retry-After": "600"}
    for number in range(20):
        tell(new_case(case.client, str(number)))
        wait()
    assert (len(receiver.got), Job.objects.exclude(name="webhooks.prune").count()) == (1, 1)


@pytest.mark.parametrize("form", ["seconds", "date"])
def test_retry_after_is_honoured(hook, receiver, case, wait, form):
    date = format_datetime(timezone.now() + timedelta(seconds=120), usegmt=True)
    receiver.answer, receiver.headers = 429, {"Retry-After": "120" if form == "seconds" else date}
    tell(case)
    wait()
    receiver.answer = 200
    wait(110)
    assert len(receiver.got) == 1
    wait(11)
    assert receiver.texts() == ["Hello"]


@pytest.mark.parametrize("value", ["soon", "-5", "nan", "9" * 5000, "Thu, 01 Jan 2099 00:00:00"])
def test_an_odd_retry_after_is_ignored(hook, receiver, case, wait, value):
    receiver.answer, receiver.headers = 429, {"Retry-After": value}
    tell(case)
    wait()
    wait(1.2)
    assert len(receiver.got) == 2


def test_gone_turns_it_off_until_the_owner_acts(api, hook, receiver, case, wait, log, admin_client):
    receiver.answer = 410
    tell(case, "a")
    tell(case, "b")
    wait()
    tell(case, "while off")
    assert [line["status"] for line in log()] == ["failed", "failed"]
    assert "is off. The endpoint answered HTTP 410" in admin_client.get("/admin/").text
    resend = f"{hook['path']}/deliveries/{log()[0]['id']}/resend"
    api("POST", resend, status=409)
    receiver.answer = 200
    api("PATCH", hook["path"], {"enabled": True})
    api("POST", resend)
    wait()
    assert receiver.texts() == ["a"]
    assert len({got.headers["webhook-id"] for got in receiver.got}) == 1
    assert "HTTP 410" not in admin_client.get("/admin/").text


def test_days_of_failure_are_reported_and_end_it(
    api, hook, receiver, case, wait, admin_client, caplog
):
    receiver.answer = 500
    tell(case, "", "handoff.requested")
    for _ in range(5):
        wait(40)
    assert "is failing. The endpoint answered HTTP 500" in admin_client.get("/admin/").text
    for _ in range(8):
        wait(27 * 3600 if len(receiver.got) > 7 else 3 * 3600)
    view = api("GET", hook["path"])["data"]
    assert (len(receiver.got), view["state"]) == (13, "off")
    assert "turned off" in caplog.text
    assert TOKEN not in caplog.text + str(view)


def test_a_redirect_is_not_followed(hook, receiver, new_receiver, case, wait, log):
    other = new_receiver()
    receiver.answer, receiver.headers = 307, {"Location": other.url}
    tell(case)
    wait()
    assert (other.got, "not followed" in log()[0]["error"]) == ([], True)


def test_a_silent_endpoint_times_out(hook, receiver, case, wait, log, monkeypatch):
    monkeypatch.setattr(posting, "TIMEOUT_SECONDS", 0.2)
    receiver.answer = "hang"
    tell(case)
    wait()
    assert (log()[0]["status"], "did not answer" in log()[0]["error"]) == ("pending", True)


def test_a_private_address_must_be_listed(api, hook, receiver, case, wait, log, settings):
    settings.CHATWEB_PRIVATE_HOSTS = []
    tell(case)
    wait()
    assert (receiver.got, "CHATWEB_PRIVATE_HOSTS" in log()[0]["error"]) == ([], True)
    refused = api("PATCH", hook["path"], {"url": receiver.url}, status=400)
    assert "CHATWEB_PRIVATE_HOSTS" in refused["details"]["url"]


def test_a_new_address_gets_the_queue_and_no_secret(api, hook, receiver, new_receiver, case, wait):
    receiver.answer, receiver.headers = 503, {"Retry-After": "3600"}
    tell(case)
    wait()
    other = new_receiver()
    answers = [api("PATCH", hook["path"], {"url": other.url}), api("GET", "webhooks")]
    wait()
    assert other.got[0].verify(hook["secret"])["data"]["text"] == "Hello"
    assert hook["secret"].removeprefix("whsec_") not in str([answers, other.got])


def test_slack_gets_one_harmless_line(api, hook, receiver, case, wait):
    api("PATCH", hook["path"], {"format": "slack"})
    tell(case, "<!channel> @here\n<http://shop.example|a & b>")
    tell(case, "x" * 5000)
    tell(case, "", "handoff.requested")
    wait()
    first, long, asked = (event["text"] for event in receiver.accepted)
    assert first == (
        "[Shop, customer-17] The visitor: &lt;!channel&gt; @\u200bhere &lt;http://shop.example|a &amp; b&gt;"
    )
    assert (len(long), asked) == (500, "[Shop, customer-17] A visitor is waiting for a person")


def test_slack_gets_the_answers_of_a_form():
    data = {"title": "Call me", "answers": {"name": "<Ada>", "age": 36}}
    line = slack.message(SimpleNamespace(type="form.submitted", data=data), "Shop")["text"]
    assert line == "[Shop] A form was filled in (Call me): name: &lt;Ada&gt;; age: 36"
