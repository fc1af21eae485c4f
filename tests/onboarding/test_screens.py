import re

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile

from chatweb import urls
from chatweb.clients.models import ChatClient, Gateway
from chatweb.conversations.access import agents_of
from chatweb.jobs.testing import run_due
from chatweb.knowledge.models import Collection, Document
from chatweb.onboarding.models import LIFE, Draft
from chatweb.sandbox.standins.openai import API_KEY
from chatweb.sites.models import Site
from tests.sites.website import Reply, page

pytestmark = pytest.mark.django_db(transaction=True)


class Run:
    def __init__(self, browser):
        self.browser = browser
        self.base = browser.get("/admin/setup/").url.removesuffix("site/")

    def site(self, address="", **fields):
        return self.browser.post(f"{self.base}site/", {"address": address, **fields})

    def answers(self, who="content", route="answers", **fields):
        return self.browser.post(
            f"{self.base}{route}/", {"who": who, "history": "private"} | fields
        )


@pytest.fixture
def run(admin_client):
    return Run(admin_client)


def made():
    return [model.objects.count() for model in (ChatClient, Gateway, Collection, Site)]


def file(name="prices.md"):
    return SimpleUploadedFile(name, b"A fern costs 9 euros.")


def test_an_address_gives_a_chat_with_safe_defaults(run, web, admin_user):
    run.site(web.url)
    live = run.answers(history="review").url
    chat = ChatClient.objects.get()
    assert (chat.name, chat.allowed_frame_origins) == ("Fern Shop", [web.url])
    assert (chat.allow_anonymous, chat.allow_feedback, chat.allow_handoff) == (True, True, True)
    assert (chat.messages_per_day, chat.history) == (1000, "review")
    assert list(chat.agents.all()) == agents_of(chat) == [admin_user]
    assert "Reading your site" in run.browser.get(live).text
    run_due(ahead=60)
    assert "Your site is read" in run.browser.get(f"/admin/setup/progress/?client={chat.pk}").text
    assert "4 euros" in chat.gateway.collection.documents.get().text


def test_a_tag_that_no_visitor_could_load_is_pointed_out(run, settings):
    run.site(uploads=[file()])
    live = run.answers().url
    for address, is_local in {"http://localhost:8000": True, "https://chat.example": False}.items():
        settings.CHATWEB_PUBLIC_URL = address
        assert ("only this computer" in run.browser.get(live).text) == is_local


def test_no_screen_uses_our_terms(run, web):
    run.site(web.url)
    for address in (run.answers().url, f"{run.base}site/", f"{run.base}answers/"):
        screen = run.browser.get(address).text.partition('class="chatweb-setup')[2]
        # The tag's own attribute, and Flow.ai's name for its key.
        words = re.sub(r"<[^>]*>|data-client|Client ID", "", screen)
        assert "Your site" in words
        assert not re.search("gateway|client|collection", words, re.IGNORECASE)


def test_repeating_and_changing_steps_keeps_one_of_each(run, web, vendors):
    web.pages["/help/"] = page("Help")
    for _ in range(2):
        run.site(web.url, uploads=[file(), file("old.md")])
    assert run.answers().url == run.answers().url
    assert made() == [1, 1, 1, 1]

    run.site(f"{web.url}/help/", remove="old.md")
    run.answers("model", provider="openai", key=API_KEY)
    assert made() == [1, 1, 1, 1]
    assert (Site.objects.get().url, Document.objects.get().name) == (
        f"{web.url}/help/",
        "prices.md",
    )

    run.answers("bot", bot=str(Gateway.without_bot().pk))
    assert made() == [1, 1, 0, 0]
    assert ChatClient.objects.get().is_live_chat


def test_what_the_owner_has_added_since_survives_going_back(run, web):
    run.site(web.url)
    run.answers()
    Collection.objects.get().put("mine.md", text="Written later")
    ChatClient.objects.update(name="Renamed")
    run.answers("bot", bot=str(Gateway.without_bot().pk))
    assert (Document.objects.get().name, ChatClient.objects.get().name) == ("mine.md", "Renamed")


def test_an_abandoned_run_leaves_nothing(run, web):
    run.site(web.url, uploads=[file()])
    assert (made(), Draft.objects.count()) == ([0, 0, 0, 0], 1)
    run_due(ahead=LIFE.total_seconds() + 1)
    assert not Draft.objects.exists()
    assert run.answers().url == f"{run.base}site/"


def test_bad_input_is_named_and_kept(run, web):
    web.pages["/"] = Reply(status=403)
    refused = run.site(web.url).text
    assert ("HTTP 403" in refused, f'value="{web.url}"' in refused) == (True, True)
    assert "http or https" in run.site("ftp://127.0.0.1").text
    assert "broken.pdf: " in run.site(uploads=[SimpleUploadedFile("broken.pdf", b"%PDF-")]).text
    assert not Draft.objects.exists()
    assert run.site(web.url, anyway="").status_code == 302
    run.site()
    assert "no content yet" in run.answers().text
    assert made() == [0, 0, 0, 0]


def test_a_model_is_listed_tried_and_grounded_and_its_key_never_shown(run, vendors):
    run.site(uploads=[file()])
    assert "Paste your key from OpenAI" in run.answers("model", provider="openai").text
    refused = run.answers("model", provider="groq", key="sk-mistyped", model="my-model").text
    assert ("HTTP 401" in refused, "my-model" in refused) == (True, True)
    assert ("sk-mistyped" in refused, made()) == (False, [0, 0, 0, 0])
    listed = run.answers("model", "models", provider="groq", key=API_KEY)
    assert listed.json() == {"models": ["stand-in"]}

    run.answers("model", provider="groq", key=API_KEY)
    assert API_KEY not in run.browser.get(f"{run.base}answers/").text
    assert run.answers("model", provider="groq").status_code == 302
    gateway = Gateway.objects.get()
    assert (gateway.parameters["modelName"], gateway.secrets["apiKey"]) == ("stand-in", API_KEY)
    assert gateway.collection.documents.get().name == "prices.md"

    moved = f"{vendors.openai.address}/v1/chat"
    assert "HTTP 401" in run.answers("model", provider="other", server=moved, model="m").text


def test_a_new_bot_takes_only_its_own_fields(run, vendors, web):
    run.site(web.url)
    typed = {f"dify-{name}": value for name, value in vendors.dify.gateway_parameters().items()}
    assert "required" in run.answers("bot", bot="dify", **typed | {"dify-apiKey": ""}).text
    assert "HTTP 401" in run.answers("bot", bot="dify", **typed | {"dify-apiKey": "app-no"}).text
    run.answers("bot", bot="dify", **typed)
    assert (made(), ChatClient.objects.get().gateway.vendor) == ([1, 1, 0, 0], "dify")


def test_the_look_is_changed_on_the_last_screen(run):
    run.site(uploads=[file()])
    live = run.answers().url
    look = {"name": "Ferns", "language_code": "fr", "primary_color": "#112233"}
    assert "valid URL" in run.browser.post(live, look | {"logo_image_url": "javascript:1"}).text
    run.browser.post(live, look)
    assert ChatClient.objects.filter(**look).exists()


def test_other_staff_get_no_more_than_their_rights(run, client, django_user_model):
    run.site(uploads=[file()])
    live = run.answers().url
    user = django_user_model.objects.create_user("staff", is_staff=True)
    client.force_login(user)
    progress = live.replace("setup/", "setup/progress/")
    for address in (live, progress, f"{run.base}site/", f"{run.base}answers/"):
        assert client.get(address).status_code == 403
    user.user_permissions.set(Permission.objects.filter(codename="view_chatclient"))
    assert (client.get(live).status_code, client.post(live).status_code) == (200, 403)
    assert client.get("/admin/setup/?client=nonsense").status_code == 404

    lacking = ["answer_case", "view_gateway", "change_gateway"]
    user.user_permissions.set(Permission.objects.exclude(codename__in=lacking))
    assert client.get(f"{run.base}answers/").status_code == 404
    theirs = Run(client)
    theirs.site(uploads=[file()])
    assert "valid choice" in theirs.answers("bot", bot=str(Gateway.objects.get().pk)).text
    theirs.answers()
    assert not ChatClient.objects.last().allow_handoff


def test_an_import_is_shown_only_to_those_who_may_view_websites(
    run, web, client, django_user_model
):
    run.site(web.url)
    progress = run.answers().url.replace("setup/", "setup/progress/")
    user = django_user_model.objects.create_user("staff", is_staff=True)
    client.force_login(user)
    for right in ("view_chatclient", "view_collection", "view_site"):
        user.user_permissions.add(
            Permission.objects.get(codename=right, content_type__app_label__startswith="chatweb")
        )
        assert ("Reading your site" in client.get(progress).text) == (right == "view_site")


@pytest.mark.parametrize("since", ["tools", "gateway", "fallback_gateway"])
def test_going_back_leaves_a_gateway_that_has_more_to_do_by_now(run, vendors, since):
    run.site(uploads=[file()])
    run.answers("model", provider="openai", key=API_KEY)
    chat, first = ChatClient.objects.get(), Gateway.objects.get()
    if since == "tools":
        first.configure("openai", {"tools": [{"type": "function", "function": {"name": "cart"}}]})
        first.save()
    else:
        ChatClient.objects.create(name="Other", **{"gateway": Gateway.without_bot(), since: first})
    assert f'value="{first.pk}" selected' in run.browser.get(f"{run.base}answers/").text
    run.answers()
    chat.refresh_from_db()
    assert chat.gateway.vendor == "knowledge"
    assert Gateway.objects.get(pk=first.pk).fingerprint == first.fingerprint


def test_an_edited_file_is_replaced_only_by_a_new_upload(run):
    run.site(uploads=[file()])
    run.answers()
    Collection.objects.get().put("prices.md", text="Edited")
    run.answers(history="review")
    assert Document.objects.get().text == "Edited"
    run.site(uploads=[SimpleUploadedFile("prices.md", b"Uploaded anew")])
    run.answers()
    assert Document.objects.get().text == "Uploaded anew"


def test_a_stored_bot_is_tried_only_for_those_who_may_test_it(
    run, vendors, client, django_user_model
):
    stored = Gateway(name="Theirs")
    stored.configure("dify", vendors.dify.gateway_parameters() | {"apiKey": "app-no"})
    stored.save()
    run.site()
    assert "HTTP 401" in run.answers("bot", bot=str(stored.pk)).text
    user = django_user_model.objects.create_user("staff", is_staff=True)
    user.user_permissions.set(Permission.objects.exclude(codename="change_gateway"))
    client.force_login(user)
    theirs = Run(client)
    theirs.site()
    assert theirs.answers("bot", bot=str(stored.pk)).status_code == 302


def test_an_empty_file_among_several_is_named(admin_client):
    uploads = [file(), SimpleUploadedFile("blank.txt", b"")]
    assert "blank.txt: The file is empty." in Run(admin_client).site(uploads=uploads).text


def test_the_last_screen_names_the_allowed_site_and_the_mail_setting(admin_client, web, settings):
    settings.CHATWEB_SEND_MAIL = False
    run = Run(admin_client)
    run.site(address=web.url)
    run.answers()
    live = f"/admin/setup/?client={ChatClient.objects.get().pk}"
    shown = admin_client.get(live).text
    assert f"It works only on {web.url}." in shown
    assert "Set EMAIL_URL." in shown
    assert '/admin/chatweb/">Done' in shown

    class Project:
        urlpatterns = urls.urlpatterns

    settings.ROOT_URLCONF = Project
    assert "Turn on CHATWEB_SEND_MAIL." in admin_client.get(live).text
