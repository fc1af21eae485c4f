"""An uploaded logo, from the client form to a visitor."""

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image, PngImagePlugin

from chatweb.clients.models import ChatClient, Logo
from chatweb.files import reading
from tests.support.rows import new_client

from .test_handoff_form import CLIENTS, FORM

pytestmark = pytest.mark.django_db


def png(color="red"):
    notes, file = PngImagePlugin.PngInfo(), io.BytesIO()
    notes.add_text("Author", "a private name")
    Image.new("RGB", (2000, 1000), color).save(file, "PNG", pnginfo=notes)
    return file.getvalue()


@pytest.fixture
def shop():
    return new_client()


@pytest.fixture
def save(admin_client, shop):
    def post(logo=None, **fields):
        data = FORM | {"gateway": shop.gateway_id, "allow_anonymous": "on"} | fields
        if logo is not None:
            data["logo"] = SimpleUploadedFile("logo.png", logo)
        return admin_client.post(f"{CLIENTS}{shop.pk}/change/", data)

    return post


@pytest.fixture
def address(client, shop):
    def as_visitors_get_it():
        look = client.post("/talk/v1/config", {"client": str(shop.pk)}, "application/json")
        return look.json().get("logoUrl")

    return as_visitors_get_it


def test_it_is_made_anew_cached_replaced_and_removed(save, address, client, shop):
    save(png(), logo_image_url="https://shop.example/old.png")
    first = address()
    served = client.get(first)
    assert Image.open(io.BytesIO(served.content)).size == (384, 192)
    assert b"private" not in served.content
    assert "immutable" in served["Cache-Control"]
    save(name="Renamed")
    assert address() == first
    save(png("blue"))
    assert address() != first
    assert client.get(first).content == client.get(address()).content
    assert "immutable" not in client.get(first)["Cache-Control"]
    save(remove_logo="on")
    assert (address(), client.get(first).status_code) == (None, 404)


def test_an_address_replaces_it_and_it_goes_with_the_client(save, address, shop):
    save(png())
    stored = ChatClient.objects.get()
    stored.logo_image_url = "https://shop.example/new.png"
    stored.save()
    assert (address(), Logo.objects.count()) == (stored.logo_image_url, 0)
    save(png())
    assert Logo.objects.exists()
    shop.delete()
    assert not Logo.objects.exists()


@pytest.mark.parametrize(
    ("content", "fields", "words"),
    [
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", {}, "no PNG, JPEG, WebP or GIF"),
        (png()[:200], {}, "damaged"),
        (png() + bytes(5 * 2**20), {}, "over 5 MB"),
        (png(), {"name": ""}, "Choose the file again"),
        (png(), {"teasers-TOTAL_FORMS": 1, "teasers-0-delay": "x"}, "Choose the file again"),
    ],
    ids=["svg", "cut", "large", "other error", "error in an inline"],
)
def test_a_refusal_names_the_cause(save, content, fields, words):
    page = save(content, **fields)
    assert words in str(page.context["adminform"].form.errors["logo"])
    assert words in page.text
    assert not Logo.objects.exists()


def test_without_the_files_extra_a_small_one_is_served_inert(save, address, client, monkeypatch):
    monkeypatch.setattr(reading, "find_spec", lambda name: None)
    assert "over 200 KB" in save(png() + bytes(200 * 1024)).text
    save(png())
    served = client.get(address())
    assert (served.content, served["Content-Type"]) == (png(), "image/png")
    assert "sandbox" in served["Content-Security-Policy"]
