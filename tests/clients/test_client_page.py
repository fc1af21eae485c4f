"""What the client's and the gateway's pages show, and the preview's sessions."""

import re

import lxml.html
import pytest
from django.contrib.auth.models import Permission

from chatweb.clients.models import ChatClient, Gateway, Session
from chatweb.conversations.admin import explaining, trials
from chatweb.conversations.rules.traces import Found, Search, ToolUse, Trace
from chatweb.knowledge.models import Collection
from tests.support.rows import new_client

from .test_handoff_form import CLIENTS, FORM

pytestmark = pytest.mark.django_db
GATEWAYS = "/admin/chatweb_clients/gateway/"


@pytest.fixture
def shop():
    return new_client()


def find(page, xpath):
    return lxml.html.fromstring(page.text).xpath(xpath)


def test_it_opens_with_few_fields_and_an_error_unfolds_its_section(admin_client, shop):
    url = f"{CLIENTS}{shop.pk}/change/"
    unfolded = "//fieldset//*[@name][not(@type='hidden')][not(ancestor::details)]/@name"
    few = ["name", "gateway", "allow_handoff", "primary_color", "logo", "hello_label"]
    assert find(admin_client.get(url), unfolded) == few
    refused = admin_client.post(url, FORM | {"gateway": shop.gateway_id, "messages_per_day": 0})
    assert "messages_per_day" in find(refused, unfolded)
    assert "custom_styles" not in find(refused, unfolded)


def test_its_links_lead_to_pages_that_the_user_may_open(admin_client, admin_user, shop):
    Gateway.objects.update(collection=Collection.objects.create(name="Garden"))
    url, related = (
        f"{CLIENTS}{shop.pk}/change/",
        "//nav[@class='chatweb-related']//@href[.!='#preview']",
    )
    links = find(admin_client.get(url), related)
    assert [admin_client.get(link).status_code for link in links] == [200] * 4
    admin_user.is_superuser = False
    admin_user.save()
    admin_user.user_permissions.set(Permission.objects.filter(codename="view_chatclient"))
    page = admin_client.get(url)
    assert (page.status_code, find(page, related)) == (200, [])


def test_a_login_has_one_trial_and_starting_over_is_bounded(admin_client, shop, monkeypatch):
    monkeypatch.setattr(trials, "TRIALS_PER_HOUR", 2)
    url = f"/admin/chatweb/trial/{shop.pk}/"
    [first] = {admin_client.post(url).json()["key"] for _ in range(4)}
    second = admin_client.post(url, {"anew": ""}).json()["key"]
    assert (Session.objects.by_key(first), Session.objects.count()) == (None, 2)
    assert "Too many test chats" in admin_client.post(url, {"anew": ""}).json()["problem"]
    assert Session.objects.by_key(second).trial


@pytest.mark.parametrize(
    ("rights", "shown"),
    [
        ("", ""),
        ("view_document", "passage"),
        ("view_gateway", "result"),
        ("view_gateway view_gatewayfailure", "cause result"),
    ],
)
def test_an_explanation_shows_no_more_than_the_admin_would(rf, django_user_model, rights, shown):
    request = rf.get("/")
    request.user = django_user_model.objects.create_user("staff", is_staff=True)
    request.user.user_permissions.set(Permission.objects.filter(codename__in=rights.split()))
    trace = Trace("turn", "g", "Bot", failure="hidden-cause")
    trace.searches = [Search("q", [], [Found("d", "Title", "hidden-passage", 0.9)], 1)]
    trace.tools = [ToolUse("find", "ok", result="hidden-result")]
    [explained] = explaining.explanations(request, [trace])
    assert re.findall(r"hidden-(\w+)", explained["html"]) == shown.split()


def test_the_gateway_form_arrives_with_one_vendors_fields(admin_client):
    def vendors(page):
        shown = "//fieldset[contains(@class, 'chatweb-vendor')][not(contains(@class, 'hidden'))]"
        return set(re.findall(r"vendor-(\w+)", str(find(page, f"{shown}/@class"))))

    assert vendors(admin_client.get(f"{GATEWAYS}add/")) == {"openai"}
    assert vendors(admin_client.post(f"{GATEWAYS}add/", {"vendor": "knowledge"})) == {"knowledge"}


def test_deleting_a_fallback_warns(admin_client, shop):
    spare = Gateway.objects.create(name="Spare", vendor="knowledge")
    url, warning = f"{GATEWAYS}{spare.pk}/delete/", f"“Spare” is the fallback of “{shop}”"
    assert warning not in admin_client.get(url).text
    ChatClient.objects.update(fallback_gateway=spare)
    assert warning in admin_client.get(url).text
    bulk = {"action": "delete_selected", "_selected_action": [spare.pk]}
    assert warning in admin_client.post(GATEWAYS, bulk).text
    assert warning not in admin_client.post(url, {"post": "yes"}, follow=True).text
