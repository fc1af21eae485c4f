import csv
import io
import re

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.template import Context, Template
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from chatweb import locales
from chatweb.clients import keys, palette
from chatweb.clients.models import ApiKey, ChatClient, Gateway, Session
from chatweb.conversations.rules.records import Backstage, Entry
from chatweb.events.blocks import Text
from chatweb.events.messages import Message
from chatweb.jobs.testing import run_due
from chatweb.knowledge.models import Collection
from tests.support import documents
from tests.support.rows import say, store

GATEWAY = {
    "name": "gw",
    "vendor": "openai",
    "openai-baseAddress": "http://127.0.0.1:9/v1",
    "openai-modelName": "m",
}
TRANSCRIPTS = "/admin/chatweb_conversations/conversation/"


@pytest.fixture
def chat(db):
    gateway = Gateway(name="gw")
    gateway.configure(
        "openai",
        {
            "baseAddress": "http://127.0.0.1:9/v1",
            "modelName": "m",
            "apiKey": "sk-hidden",
        },
    )
    # From before tools were checked.
    gateway.parameters["tools"] = [1]
    gateway.save()
    return ChatClient.objects.create(name="<b>Chat</b>", gateway=gateway)


@pytest.fixture
def staff(client, django_user_model):
    def with_permissions(*codenames):
        user = django_user_model.objects.create_user(f"staff{len(codenames)}", is_staff=True)
        user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
        client.force_login(user)
        return client

    return with_permissions


def test_a_secret_is_never_shown_and_stays_until_it_is_removed(admin_client, chat):
    url = f"/admin/chatweb_clients/gateway/{chat.gateway_id}/change/"
    assert b"sk-hidden" not in admin_client.get(url).content
    invalid = admin_client.post(
        url, GATEWAY | {"openai-apiKey": "sk-typed", "openai-temperature": "9"}
    )
    assert b"sk-typed" not in invalid.content
    moved = admin_client.post(url, GATEWAY | {"openai-baseAddress": "http://127.0.0.1:10/v1"})
    assert b"enter this secret again" in moved.content

    assert admin_client.post(url, GATEWAY | {"boost-pollSeconds": "nonsense"}).status_code == 302
    gateway = Gateway.objects.get()
    assert (gateway.secrets, gateway.parameters["tools"]) == ({"apiKey": "sk-hidden"}, [1])
    admin_client.post(url, GATEWAY | {"openai-apiKey-remove": "on"})
    assert Gateway.objects.get().secrets == {}


def test_an_api_key_is_shown_once(admin_client):
    page = admin_client.post("/admin/chatweb_clients/apikey/add/", {"name": "Shop"})
    [key] = re.findall(r"oky_\w{55}", page.text)
    stored = ApiKey.objects.get(digest=keys.digest(key))
    assert key not in admin_client.get(
        f"/admin/chatweb_clients/apikey/{stored.pk}/change/"
    ).text + str(page.cookies)


def test_every_page_opens_for_staff_who_may_only_view(staff, chat):
    session, collection = Session.objects.open(chat), Collection.objects.create(name="c")
    document = collection.put("d", text="Text")
    browser = staff(
        *Permission.objects.filter(codename__startswith="view_").values_list("codename", flat=True)
    )
    for item in (chat, chat.gateway, session, collection, document):
        base = f"/admin/{item._meta.app_label}/{item._meta.model_name}/"
        for url in (base, f"{base}{item.pk}/change/"):
            page = browser.get(url)
            assert (page.status_code, "<b>Chat" in page.text, session.access_key in page.text) == (
                200,
                False,
                False,
            )
    for url in (
        f"chatclient/{chat.pk}/open/",
        "chatclient/preview/",
        "gateway/test/",
        f"gateway/{chat.gateway_id}/vendor-sessions/",
    ):
        assert browser.post(f"/admin/chatweb_clients/{url}").status_code == 403


def test_sessions_are_found_and_revoked(admin_client, chat):
    wanted, other = (Session.objects.open(chat, tag=tag) for tag in ("customer-17", "other"))
    url = "/admin/chatweb_clients/session/"
    for term in ("STOMER-17", str(wanted.pk)):
        assert list(admin_client.get(url, {"q": term}).context["cl"].result_list) == [wanted]
    admin_client.post(url, {"action": "revoke", "_selected_action": [wanted.pk]})
    assert list(Session.objects.active()) == [other]


def test_pages_make_no_query_per_session(admin_client, chat):
    urls = [
        "/admin/chatweb_clients/session/",
        TRANSCRIPTS,
        f"/admin/chatweb_clients/gateway/{chat.gateway_id}/delete/",
    ]
    chat.history = "review"
    chat.save()

    def queries_after_adding(count):
        for _ in range(count):
            say(Session.objects.open(chat), "Hi")
        with CaptureQueriesContext(connection) as queries:
            assert [admin_client.get(url).status_code for url in urls] == [200] * 3
        return len(queries)

    assert queries_after_adding(1) == queries_after_adding(20)
    admin_client.post(urls[2], {"post": "yes"})
    run_due()  # on a slow machine the request leaves some of the erasing to a job
    assert not Session.objects.exists()


def test_only_reviewed_messages_can_be_read_and_only_with_the_permission(admin_client, staff, chat):
    session = Session.objects.open(chat, tag="+tag")
    say(session, "Said in private")
    page = f"{TRANSCRIPTS}{session.pk}/change/"
    assert admin_client.get(page).status_code == 302
    chat.history = "review"
    chat.save()
    say(session, "=SUM(1) <i>reviewed")
    assert staff().get(page).status_code == 403

    reviewer = staff("view_conversation")
    exports = [
        reviewer.post(TRANSCRIPTS, {"action": f"export_{kind}", "_selected_action": [session.pk]})
        for kind in ("csv", "json")
    ]
    for answer in (reviewer.get(page), *exports):
        assert (b"reviewed" in answer.content, b"in private" in answer.content) == (True, False)
    assert "&lt;i&gt;" in reviewer.get(page).text
    [_, row] = csv.reader(io.StringIO(exports[0].content.decode("utf-8-sig")))
    assert (row[1], row[4]) == ("'+tag", "'=SUM(1) <i>reviewed")


def test_a_reviewer_sees_thumbs_and_comments(admin_client, chat):
    chat.history = "review"
    chat.save()
    reply = Message("r", "bot", [Text("Blue", "plain")], timezone.now(), thumb="down")
    entry = Entry(reply, Backstage(comment="It is <red>"))
    conversation = store(Session.objects.open(chat), entry)
    page = admin_client.get(f"{TRANSCRIPTS}{conversation.pk}/change/").text
    assert re.search("Not helpful.*It is &lt;red&gt;", page)
    as_csv, as_json = (
        admin_client.post(TRANSCRIPTS, {"action": action, "_selected_action": [conversation.pk]})
        for action in ("export_csv", "export_json")
    )
    assert '"Blue","down","It is <red>"' in as_csv.text
    assert as_json.json()[0]["messages"][0]["comment"] == "It is <red>"


def test_files_are_added_to_a_collection_and_searched(admin_client):
    url = "/admin/chatweb_knowledge/collection/"
    good = SimpleUploadedFile("ferns.docx", documents.word())
    bad = SimpleUploadedFile("scan.pdf", documents.pdf(scanned=True))
    assert (
        "scan.pdf: The document has no text"
        in admin_client.post(f"{url}add/", {"name": "c", "uploads": [good, bad]}).text
    )
    good.seek(0)
    admin_client.post(f"{url}add/", {"name": "c", "uploads": [good]})
    page = admin_client.get(f"{url}{Collection.objects.get().pk}/change/", {"question": "shade"})
    assert "ferns.docx › Ferns" in page.text


def test_logins_are_rate_limited(client, admin_user):
    def attempt(password, address="198.51.100.1"):
        form = {"username": "admin", "password": password, "next": "/admin/"}
        return client.post("/admin/login/", form, REMOTE_ADDR=address)

    assert all("correct username" in attempt("wrong").text for _ in range(8))
    assert "Too many attempts" in attempt("password").text
    assert attempt("password", "198.51.100.2").status_code == 302


def test_the_template_tag_escapes_its_options(settings):
    settings.CHATWEB_PUBLIC_URL = "https://chat.example"
    template = Template(
        '{% load chatweb %}{% chatweb_script "id" offset_x=8 theme=odd nonce="n" %}'
    )
    assert template.render(Context({"odd": '"><'})) == (
        '<script src="https://chat.example/widget.js" data-client="id" data-offset-x="8"'
        ' data-theme="&quot;&gt;&lt;" nonce="n" async></script>'
    )


@pytest.mark.parametrize(
    "color", ["#fff", "#000", "#ffff00", "#777777", "#2a7f62", "#ff0000", "#00f"]
)
def test_any_colour_gets_readable_text(color):
    shades = palette.palette(color)
    accent, on_accent, on_light, on_dark = (
        tuple(bytes.fromhex(shade[1:]))
        for shade in (shades.accent, shades.on_accent, shades.on_light, shades.on_dark)
    )
    pairs = (accent, on_accent), (on_light, palette.LIGHT_SURFACE), (on_dark, palette.DARK_SURFACE)
    assert min(palette.contrast(*pair) for pair in pairs) >= 4.5
    assert palette.contrast(palette.WHITE, palette.BLACK) == pytest.approx(21)


def test_every_language_has_every_string_and_placeholder():
    def shape(language):
        return {
            name: sorted(re.findall(r"{\w+}", text))
            for name, text in locales.strings(language).items()
        }

    assert len(locales.available()) >= 24
    assert [language for language in locales.available() if shape(language) != shape("en")] == []
    assert [
        locales.choose([wish, "fi"]) for wish in ("de-AT", "pt_PT", "no", "zh-Hans-CN", "tlh")
    ] == ["de", "pt-BR", "nb", "zh", "fi"]


@pytest.mark.parametrize("stored", ["Concatenate", "toolcall", {"odd": 1}, ["a", "b"], 0])
def test_query_strategies_are_offered_and_a_stored_one_is_kept(admin_client, chat, stored):
    chat.gateway.configure("openai", {"queryStrategy": stored})
    chat.gateway.save()
    url = f"/admin/chatweb_clients/gateway/{chat.gateway_id}/change/"
    page = admin_client.get(url).text
    [options] = re.findall(r'(?s)<select name="openai-queryStrategy".*?</select>', page)
    [selected] = re.findall(r'value="([^"]*)" selected', options)
    for chosen, expected in ((selected, stored), ("FullRewrite", "FullRewrite"), ("", None)):
        assert f'value="{chosen}"' in options
        assert admin_client.post(url, GATEWAY | {"openai-queryStrategy": chosen}).status_code == 302
        assert Gateway.objects.get().parameters.get("queryStrategy") == expected
