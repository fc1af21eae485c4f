"""Webhooks by API and in the admin."""

import re

import pytest

from chatweb.webhooks.models import Delivery, Webhook
from tests.support.receiver import TOKEN

from .conftest import tell

ADMIN = "/admin/chatweb_webhooks"


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(
            ("url", url)
            for url in (None, "", "hooks", "ftp://127.0.0.1/", "http://", "http://[::1")
        ),
        *(("url", f"http://127.0.0.1:{rest}") for rest in ("99999/", "9/a b", "9/\n1", "9/\0")),
        *(("events", events) for events in (None, [], ["nothing"], "message.created", [{}])),
        *(("clientIds", ids) for ids in ([], ["x"], ["00000000-0000-0000-0000-000000000000"])),
        ("format", "xml"),
    ],
)
def test_bad_input_names_its_field(api, field, value):
    body = {"url": "http://127.0.0.1:9/", "events": ["message.created"], field: value}
    [named] = api("POST", "webhooks", body, status=400)["details"]
    assert (named.partition(".")[0], Webhook.objects.count()) == (field, 0)


def test_a_view_can_be_sent_back_and_deleting_takes_the_log(api, hook, receiver, case, wait):
    view = api("GET", hook["path"])["data"]
    api("PATCH", hook["path"], view | {"name": "Desk"})
    assert api("GET", "webhooks")["data"] == [view | {"name": "Desk"}]
    tell(case)
    api("DELETE", hook["path"])
    wait()
    assert (receiver.got, Delivery.objects.count()) == ([], 0)
    for path in (hook["path"], "webhooks/x", "webhooks/%00/deliveries"):
        api("GET", path, status=404)


def test_a_failed_test_is_not_retried(api, hook, receiver, wait, log):
    receiver.answer = 404
    api("POST", f"{hook['path']}/test")
    wait()
    wait(60)
    assert [(line["status"], line["tries"], line["httpStatus"]) for line in log()] == [
        ("failed", 1, 404)
    ]


def test_the_admin_does_it_all(admin_client, receiver, case, wait):
    def secret_in(page):
        return re.search(r"whsec_[^<]+", page.text)[0]

    form = {"events": ["message.created"], "format": "standard", "enabled": "on"}
    form["clients"] = [case.client_id]
    first = secret_in(admin_client.post(f"{ADMIN}/webhook/add/", form | {"address": receiver.url}))
    webhook = Webhook.objects.get()
    assert webhook.client_ids() == [case.client_id]
    here = f"{ADMIN}/webhook/{webhook.pk}"
    changed = admin_client.post(f"{here}/change/", form | {"name": "Desk", "limited": "on"})
    assert (changed.status_code, Webhook.objects.get().name) == (302, "Desk")
    second = secret_in(admin_client.post(f"{here}/act/", {"rotate": ""}))
    admin_client.post(f"{here}/act/", {"test": ""})
    tell(case, "Private words")
    wait()
    last = Delivery.objects.latest("pk").pk
    admin_client.post(f"{ADMIN}/delivery/", {"action": "resend", "_selected_action": [last]})
    wait()
    types = [got.verify(second)["type"] for got in receiver.got]
    assert types == ["webhook.test", "message.created", "message.created"]

    pages = [
        "webhook/",
        "delivery/",
        f"delivery/{last}/change/",
        f"delivery/?webhook__id__exact={webhook.pk}",
    ]
    pages += [f"webhook/{webhook.pk}/{page}/" for page in ("change", "history", "delete")]
    for page in (admin_client.get(f"{ADMIN}/{path}") for path in pages):
        assert page.status_code == 200
        assert [text for text in (first, second, TOKEN, "Private words") if text in page.text] == []
