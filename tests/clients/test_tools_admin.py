import html
import json
import re

import pytest
from django.contrib.admin.models import LogEntry
from django.test import Client

from chatweb.clients.models import Gateway
from chatweb.knowledge.models import Collection
from tests.support.rows import NOWHERE, new_client

from .test_admin import GATEWAY

pytestmark = pytest.mark.django_db

ADDRESS = "http://127.0.0.1:9/bot"
ORDER = {"name": "find_order", "callbackUrl": ADDRESS, "headers": {"X-Key": "very-secret"}}
SIMPLE = {"type": "object", "properties": {"id": {"type": "string"}}, "required": ["id"]}
NESTED = {"type": "object", "properties": {"size": {"enum": ["S", "Größe"]}}}


def rows(prefix, *filled, stored=0):
    fields = {f"{prefix}-{n}-{k}": v for n, row in enumerate(filled) for k, v in row.items()}
    return fields | {f"{prefix}-TOTAL_FORMS": len(filled), f"{prefix}-INITIAL_FORMS": stored}


def function_form(**fields):
    return (
        {"name": "find_order", "callbackUrl": ADDRESS}
        | rows("headers")
        | rows("arguments")
        | fields
    )


def tools_page(**parameters):
    gateway = new_client("openai", NOWHERE | parameters).gateway
    return f"/admin/chatweb_clients/gateway/{gateway.pk}/tools/"


def stored(setting="protocolFunctions"):
    return Gateway.objects.get().parameters.get(setting)


def schema_on(page):
    return html.unescape(re.search(r'(?s)name="schema".*?>(.*?)</textarea>', page.text)[1])


def test_a_header_stays_hidden_and_with_its_address(admin_client):
    tools = tools_page(protocolFunctions=[ORDER])
    edit, kept = f"{tools}function/?name=find_order", rows("headers", {"name": "X-Key"}, stored=1)
    assert "very-secret" not in admin_client.get(edit).text + admin_client.get(tools).text
    moved = admin_client.post(edit, function_form(callbackUrl=f"{ADDRESS}2", **kept))
    assert "enter its headers again" in moved.text
    typed = rows("headers", {"name": "X-Key", "value": "typed-secret"}, stored=1)
    invalid = admin_client.post(edit, function_form(name="a b", **typed))
    assert ("A name has" in invalid.text, "typed-secret" in invalid.text) == (True, False)

    admin_client.post(edit, function_form(name="look_up", **kept))
    before = Gateway.objects.get()
    assert before.secrets["toolSecrets"]["headers"] == {
        "protocolFunctions look_up": ORDER["headers"]
    }
    main = GATEWAY | {"openai-baseAddress": "http://127.0.0.1:10/v1"}
    assert admin_client.post(tools.replace("tools", "change"), main).status_code == 302
    assert (stored(), Gateway.objects.get().secrets) == (
        before.parameters["protocolFunctions"],
        before.secrets,
    )

    admin_client.post(f"{tools}function/?name=look_up", {"remove": ""})
    assert (stored(), list(Gateway.objects.get().secrets)) == (None, ["signingSecret"])
    history = list(LogEntry.objects.order_by("pk").values_list("change_message", flat=True))
    assert history[::2] == [
        "Changed the HTTP function “find_order”.",
        "Removed the HTTP function “look_up”.",
    ]


def test_arguments_go_between_rows_and_a_schema_without_loss(admin_client):
    edit = tools_page(protocolFunctions=[ORDER | {"contentFormat": {"id": "its number"}}])
    edit += "function/?name=find_order"
    row = {"name": "id", "type": "string", "description": "its number"}
    same = rows("arguments", row, stored=1) | {"schema": schema_on(admin_client.get(edit))}
    assert admin_client.post(edit, function_form(**same)).status_code == 302
    assert stored()[0]["contentFormat"] == {"id": "its number"}

    changed = same | {"arguments-0-description": "", "arguments-0-required": "on"}
    both = admin_client.post(edit, function_form(**changed | {"schema": json.dumps(NESTED)}))
    assert "Both this and the rows" in both.text
    admin_client.post(edit, function_form(**changed))
    assert stored()[0]["contentFormat"] == SIMPLE

    untouched = rows("arguments", {"name": "id", "type": "string", "required": "on"}, stored=1)
    for bad, problem in [
        ("{", "not valid JSON"),
        ('{"type": "object", "required": 1}', "at required"),
    ]:
        assert problem in admin_client.post(edit, function_form(**untouched, schema=bad)).text
    admin_client.post(edit, function_form(**untouched, schema=json.dumps(NESTED)))
    page = admin_client.get(edit)
    assert "arguments-TOTAL_FORMS" not in page.text
    assert admin_client.post(edit, function_form(schema=schema_on(page))).status_code == 302
    assert stored()[0]["contentFormat"] == NESTED


def test_a_page_function_is_added_beside_entries_that_cannot_be_read(admin_client):
    tools = tools_page()
    Gateway.objects.update(parameters=NOWHERE | {"tools": [1]})
    form = {"name": "open_cart", "confirm": "on"} | rows("arguments")
    admin_client.post(f"{tools}page/", form)
    assert "used twice" in admin_client.post(f"{tools}page/", form).text
    assert "not valid, and so are not offered: 1" in admin_client.get(tools).text
    admin_client.post(tools, {"tidy": ""})
    function = {"name": "open_cart", "parameters": {"type": "object", "properties": {}}}
    assert stored("tools") == [{"type": "function", "function": function, "confirm": True}]


def test_the_secret_is_shown_once_and_may_be_the_owners(admin_client):
    tools = tools_page()
    first = admin_client.post(f"{tools}list/", {"name": ADDRESS})
    secret = Gateway.objects.get().signing_secret
    assert (secret in first.text, "no-store" in first["Cache-Control"]) == (True, True)
    assert secret not in admin_client.post(f"{tools}function/", function_form(), follow=True).text
    assert (
        "24 to 64 bytes in Base64.</li>"
        in admin_client.post(tools, {"secret": "x"}, follow=True).text
    )
    admin_client.post(tools, {"secret": "whsec_" + "A" * 32})
    assert Gateway.objects.get().signing_secret == "whsec_" + "A" * 32


@pytest.mark.django_db(transaction=True)
def test_a_search_can_be_tried(admin_client):
    collection = Collection.objects.create(name="FAQ")
    collection.put("returns.md", text="Returns are free for thirty days.")
    address = f"aivax://query-collection?collection-id={collection.pk}"
    tools = tools_page(protocolFunctions=[{"name": "faq", "callbackUrl": address}])
    page = admin_client.post(f"{tools}function/try/?name=faq", {"argument-0": "free returns"})
    assert "free for thirty days" in page.text


def test_a_post_from_another_site_is_refused(admin_user):
    tools, browser = tools_page(protocolFunctions=[ORDER]), Client(enforce_csrf_checks=True)
    browser.force_login(admin_user)
    for page in ("", "function/", "function/try/?name=find_order"):
        assert browser.post(tools + page, {"rotate": ""}).status_code == 403
