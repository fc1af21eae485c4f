import copy
import re

import pytest
from django.contrib import admin
from django.urls import reverse

from chatweb.home import directory
from chatweb.home.places import Place

pytestmark = pytest.mark.django_db


def main_links(browser, path="/admin/"):
    """Their titles, with a star after the current one."""
    nav = re.search('aria-label="Main">(.*?)</nav>', browser.get(path).text, re.DOTALL)[1]
    links = re.findall(r"<a (.*?)>.*?</svg>\s*(\w+)</a>", nav, re.DOTALL)
    return " ".join(title + "*" * ("aria-current" in tag) for tag, title in links)


def test_the_main_links_follow_the_work_and_the_users_rights(admin_client, staff):
    sites = main_links(admin_client, "/admin/chatweb_sites/site/add/")
    assert sites == "Home Inbox Conversations Knowledge* Reports Settings"
    assert main_links(admin_client, "/admin/auth/user/").endswith("Reports Settings*")
    assert main_links(staff("view_dailycount")) == "Home* Reports Settings"
    assert main_links(staff()) == "Home* Settings"


def test_every_registered_model_is_two_clicks_away_at_most(admin_client):
    pages = ("/admin/settings/", "/admin/chatweb_knowledge/collection/")
    shown = "".join(admin_client.get(path).text for path in pages)
    for model in admin.site._registry:
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist"
        assert f'href="{reverse(name)}"' in shown


def test_settings_lists_what_it_does_not_know_and_people_last():
    allowed = {
        "auth_user": Place("Users", "/users/"),
        "shop_order": Place("Orders", "/orders/"),
        "chatweb_knowledge_document": Place("Documents", "", "/documents/add/"),
        "chatweb_reports": Place("Reports", "/reports/"),
        "chatweb_clients_gateway": Place("Gateways", "/gateways/"),
    }
    listed = [entry.url for _, entries in directory.groups(allowed) for entry in entries]
    assert listed == ["/gateways/", "/orders/", "/documents/add/", "/users/"]


def test_without_our_template_folder_the_admin_keeps_djangos_look(admin_client, settings):
    templates = copy.deepcopy(settings.TEMPLATES)
    templates[0]["DIRS"] = []
    settings.TEMPLATES = templates
    for path in ("/admin/auth/user/", "/admin/chatweb/"):
        shown = admin_client.get(path)
        assert (shown.status_code, "chatweb/theme" in shown.text) == (200, False)


def test_a_refusal_says_what_to_do_and_leads_home(staff):
    refused = staff().get("/admin/reports/")
    assert refused.status_code == 403
    assert '<a href="/admin/">Back to home</a>' in refused.text
