import pytest
from django.contrib.auth.models import Permission

from chatweb.jobs.testing import run_due
from chatweb.sites.models import Site

from .website import redirect

ADMIN = "/admin/chatweb_sites/site"


def form(site, **fields):
    return {"collection": site.collection_id, "max_pages": 5, "refresh_hours": 24, **fields}


def add(client, site):
    client.post(f"{ADMIN}/add/", form(site, url=f"{site.url}help/"))
    return Site.objects.count() == 2


def refresh(client, site):
    client.post(f"{ADMIN}/{site.pk}/refresh/")
    return Site.objects.get().status == "reading"


def delete(client, site):
    client.post(f"{ADMIN}/{site.pk}/delete/", {"post": "yes"})
    return not site.collection.documents.exists()


def delete_chosen(client, site):
    client.post(f"{ADMIN}/", {"action": "delete_selected", "_selected_action": site.pk, "post": 1})
    return not site.collection.documents.exists()


def see_panel(client, site):
    answer = client.get(f"/admin/chatweb_knowledge/collection/{site.collection_id}/change/")
    return site.url in answer.text


def see_pages(client, site):
    return f"{site.url}care" in client.get(f"{ADMIN}/{site.pk}/change/").text


@pytest.mark.parametrize(
    ("attempt", "needs"),
    [
        (add, "add_site add_document view_collection"),
        (refresh, "change_site change_document"),
        (delete, "delete_site delete_document"),
        (delete_chosen, "view_site delete_site delete_document"),
        (see_panel, "view_site view_collection"),
        (see_pages, "view_site"),
    ],
)
def test_each_permission_is_needed(client, django_user_model, shop, read, attempt, needs):
    site, user = read(), django_user_model.objects.create_user("staff", is_staff=True)
    client.force_login(user)
    for missing in needs.split():
        lacking = {missing, missing.replace("view_", "change_")}
        user.user_permissions.set(Permission.objects.exclude(codename__in=lacking))
        assert not attempt(client, site), missing
    user.user_permissions.set(Permission.objects.filter(codename__in=needs.split()))
    assert attempt(client, site)


def test_the_form_refuses_a_repeat_and_applies_a_change(admin_client, shop, read):
    site = read()
    answer = admin_client.post(f"{ADMIN}/add/", form(site, url=shop.url))
    assert "has this website already" in answer.text
    admin_client.post(f"{ADMIN}/{site.pk}/change/", form(site, max_pages=2, refresh_hours=0))
    run_due(ahead=200)
    assert (site.page_count(), Site.objects.get().due_at) == (2, None)


def test_pages_are_listed_by_fate_and_as_text(admin_client, shop, read):
    shop.pages["/care"] = redirect("/a?b='c'&d")
    site = read()
    shown = admin_client.get(f"{ADMIN}/{site.pk}/change/?fate=moved").text
    assert f"To {shop.url}/a?b=&#x27;c&#x27;&amp;d" in shown
    assert f"{shop.url}/delivery" not in shown
