"""The client form's section on handoff."""

import pytest
from django.contrib.auth.models import Permission

from chatweb.clients.models import ChatClient, Gateway
from tests.support.rows import new_client

pytestmark = pytest.mark.django_db
CLIENTS = "/admin/chatweb_clients/chatclient/"
RELEASED = {"name": "Shop", "history": "private", "theme": "auto", "primary_color": "#000000"} | {
    f"{inline}-{count}_FORMS": 0
    for inline in ("suggestion_buttons", "teasers")
    for count in ("TOTAL", "INITIAL")
}
EMPTY = dict.fromkeys(["alert_addresses", "office_hours", "retention_days", "gateway"], "")
FORM = RELEASED | EMPTY | {"wait_seconds": 180, "time_zone": "UTC"}


@pytest.fixture
def shop():
    return new_client()


@pytest.fixture
def save(admin_client, shop):
    def post(form=FORM, **fields):
        data = form | {"gateway": shop.gateway_id} | fields
        page = admin_client.post(f"{CLIENTS}{shop.pk}/change/", data, follow=True)
        shop.refresh_from_db()
        return page

    return post


@pytest.fixture
def user(django_user_model):
    def make(name, answers=True, **fields):
        made = django_user_model.objects.create_user(name, **{"is_staff": True} | fields)
        made.user_permissions.set(Permission.objects.filter(codename="answer_case")[:answers])
        return made

    return make


def test_it_is_saved_kept_by_an_older_program_and_emptied_by_a_browser(save, shop, user):
    def stored():
        return (
            *(shop.allow_handoff, list(shop.agents.all()), shop.wait_seconds, shop.time_zone),
            *(shop.alert_addresses, shop.office_hours, shop.retention_days),
        )

    ann, hours = user("ann"), ["Mon-Fri 9-17", "12-25 closed"]
    typed = {"office_hours": "\r\n".join(hours), "alert_addresses": "a@x.no\nb@x.no"}
    typed |= {"wait_seconds": 60, "time_zone": "Europe/Oslo", "retention_days": 30}
    save(allow_handoff="on", agents=[ann.pk], **typed)
    expected = (True, [ann], 60, "Europe/Oslo", ["a@x.no", "b@x.no"], hours, 30)
    assert stored() == expected
    ann.is_active = False
    ann.save()
    save(RELEASED, name="Renamed")
    assert (shop.name, stored()) == ("Renamed", expected)
    save()
    assert stored() == (False, [], 180, "UTC", [], [], None)


def test_an_older_program_adds_a_client(admin_client, shop):
    admin_client.post(f"{CLIENTS}add/", RELEASED | {"gateway": shop.gateway_id})
    added = ChatClient.objects.get(name="Shop")
    assert (added.allow_handoff, added.wait_seconds, added.time_zone) == (False, 180, "UTC")


def test_each_bad_line_is_named(save):
    page = save(
        office_hours="Mon 9-17\nFunday 9-17\nTue 9-25 %s",
        alert_addresses="a@x.no\n<nobody>",
        time_zone="Mars/Olympus",
    )
    errors = page.context["adminform"].form.errors
    assert [error.split(":")[0] for error in errors["office_hours"]] == [
        "“Funday 9-17”",
        "“Tue 9-25 %s”",
    ]
    assert errors["alert_addresses"] == ["“<nobody>” is no e-mail address."]
    assert ("time_zone" in errors, "<nobody>" in page.text) == (True, False)
    assert "at most 200 lines" in save(office_hours="Mon 9-17\n" * 201).text


def test_no_gateway_and_a_person_make_live_chat(admin_client):
    assert "Choose a gateway, or tick" in admin_client.post(f"{CLIENTS}add/", FORM).text
    live = FORM | {"allow_handoff": "on"}
    assert admin_client.post(f"{CLIENTS}preview/", live).json()["handoff"]
    assert "handoff" not in admin_client.post(f"{CLIENTS}preview/", FORM).json()
    admin_client.post(f"{CLIENTS}add/", live | {"name": ""})
    assert not Gateway.objects.exists()
    for _ in range(2):
        admin_client.post(f"{CLIENTS}add/", live)
    assert [client.is_live_chat for client in Gateway.objects.get().clients.all()] == [True, True]


def test_agents_are_active_staff_and_get_no_rights_from_being_chosen(admin_client, save, user):
    for outsider in (user("customer", is_staff=False), user("former", is_active=False)):
        assert "agents" in save(agents=[outsider.pk]).context["adminform"].form.errors
    bob = user("bob", answers=False)
    for button in ("_save", "_continue"):
        page = save(agents=[bob.pk], **{button: ""})
        assert page.text.lower().count("bob cannot answer yet. add them to the group") == 1
    assert not bob.get_all_permissions()


def test_the_page_warns_when_nobody_would_hear(save, admin_user, user, settings):
    def warnings(**fields):
        return [text[:7] for text in save(_continue="", **fields).context["warnings"]]

    settings.CHATWEB_SEND_MAIL = False
    assert (warnings(), warnings(allow_handoff="on")) == ([], ["No mail"])
    settings.CHATWEB_SEND_MAIL = True
    admin_user.email = ""
    admin_user.save()
    ann, bob = user("ann", email="ann@x.no"), user("bob")
    assert warnings(allow_handoff="on", agents=[bob.pk]) == ["Nobody "]
    assert warnings(allow_handoff="on", agents=[ann.pk]) == []
    assert warnings(allow_handoff="on", alert_addresses="a@x.no") == []


def test_a_gateway_without_a_bot_has_no_settings(admin_client):
    gateways, form = "/admin/chatweb_clients/gateway/", {"name": "People", "vendor": "staff"}
    assert admin_client.post(f"{gateways}test/", form).json()["ok"]
    admin_client.post(f"{gateways}add/", form)
    page = f"{gateways}{Gateway.objects.get(vendor='staff').pk}/change/"
    assert admin_client.get(page).status_code == 200
    assert admin_client.post(page, form).status_code == 302
