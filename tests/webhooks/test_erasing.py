"""What is stored of an event, and for how long."""

import pytest
from django.core.management import call_command

from chatweb.conversations.models import Case
from chatweb.conversations.rules import happenings
from chatweb.conversations.storage import cases
from chatweb.jobs.models import Job
from chatweb.webhooks.models import Delivery, Webhook
from tests.support.cases import new_case, new_client
from tests.support.receiver import TOKEN

from .conftest import tell


def stored():
    return Delivery.objects.exclude(sealed_payload=b"").count()


def end_review(case):
    case.client.history = "private"
    case.client.save()


ERASURES = {
    "tag": lambda api, case: api("POST", "erase", {"tag": case.tag}),
    "client": lambda api, case: case.client.delete(),
    "case": lambda api, case: case.delete(),
    "review": lambda api, case: end_review(case),
}


@pytest.mark.parametrize("name", ERASURES)
def test_payloads_go_with_what_they_are_about(api, hook, receiver, wait, name):
    case = new_case(new_client(history="review"))
    tell(case, "sent")
    wait()
    tell(case, "pending")
    tell(new_case(new_client(), "someone else"), "unrelated")
    ERASURES[name](api, case)
    assert (stored(), Delivery.objects.filter(tag=case.tag).count()) == (1, 0)
    wait()
    assert receiver.texts() == ["sent", "unrelated"]


def test_a_closing_outlasts_its_case_until_it_is_sent(api, hook, receiver, case, wait, log):
    tell(case, "words")
    tell(case, "", "conversation.closed")
    case.delete()
    wait()
    assert ([event["type"] for event in receiver.accepted], stored()) == (
        ["conversation.closed"],
        0,
    )
    assert [line["status"] for line in log()] == ["erased", "delivered"]
    api("POST", f"{hook['path']}/deliveries/{log()[0]['id']}/resend", status=409)


def test_words_are_not_sent_once_staff_may_not_read_them(hook, receiver, case, wait):
    tell(case)
    Case.objects.update(revoked=True)
    wait()
    assert (receiver.got, stored()) == ([], 0)


def test_words_without_a_case_are_not_kept(hook, receiver, case, wait):
    given = happenings.feedback_given("Thanks", True, rating="good")
    cases.announce(cases.unread(case.session, case.conversation), [given], False)
    wait()
    assert (receiver.accepted[0]["data"]["comment"], stored()) == ("Thanks", 0)


def test_the_log_is_pruned(hook, case, wait, log):
    tell(case)
    wait()
    wait(6 * 86400)
    assert len(log()) == 1
    wait(86400 + 60)
    assert (log(), Job.objects.count()) == ([], 0)


def test_all_is_sealed_and_survives_a_new_key(hook, receiver, case, wait, settings):
    tell(case, "Private words")
    rows = str([*Webhook.objects.values(), *Delivery.objects.values()])
    assert [text for text in ("Private words", TOKEN, hook["secret"]) if text in rows] == []
    settings.SECRET_KEY_FALLBACKS, settings.SECRET_KEY = [settings.SECRET_KEY], "new" * 20
    call_command("rotate_keys")
    settings.SECRET_KEY_FALLBACKS = []
    wait()
    assert receiver.got[0].verify(hook["secret"])["data"]["text"] == "Private words"
