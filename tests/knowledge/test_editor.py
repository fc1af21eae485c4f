import pytest
from django.contrib.auth.models import Permission
from django.db import connection
from django.urls import reverse

from chatweb.knowledge import editor
from chatweb.knowledge.entries import Entries
from chatweb.knowledge.models import Collection, Document
from chatweb.knowledge.splitting import split

TEXT = "Our shop.\n\nQ: Post?\nA: Free.\n\nQ: Cards?\nA: Yes."


@pytest.fixture
def document(db):
    return Collection.objects.create(name="Shop").put("faq.txt", text=TEXT)


def address(document, question=None):
    keys = {entry.question: entry.key for entry in Entries(document.text).all}
    return reverse("admin:chatweb_pair", args=[document.pk]) + f"?key={keys.get(question, '')}"


def stored(document):
    return [
        ("".join(s.headings[-1:]), s.text) for s in split(Document.objects.get(pk=document.pk).text)
    ]


def test_add_change_and_remove(admin_client, document):
    admin_client.post(
        address(document), {"question": "Which\r\nnumber, #", "answer": "# 1\r\nof all\r\n---"}
    )
    admin_client.post(address(document, "Post?"), {"question": "Postage?", "answer": "Cheap."})
    admin_client.post(address(document, "Cards?"), {"remove": ""})
    assert stored(document) == [
        ("", "Our shop."),
        ("Postage?", "Cheap."),
        ("Which number, #", "\\# 1\nof all\n\\---"),
    ]
    assert document.passages.filter(text="Cheap.").exists()


@pytest.mark.parametrize("action", [{}, {"remove": ""}])
def test_the_second_to_change_a_pair_is_told_and_keeps_their_words(admin_client, document, action):
    opened = address(document, "Post?")
    admin_client.post(opened, {"question": "Post?", "answer": "First."})
    mine = {"question": "Post?", "answer": "Second."}
    page = admin_client.post(opened, mine | action).text
    assert "Someone changed" in page
    assert "Second." in page
    assert "twice" in admin_client.post(opened, mine | {"as_new": ""}, follow=True).text
    assert [text for _, text in stored(document)] == ["Our shop.", "First.", "Yes.", "Second."]


def test_a_change_between_reading_and_saving_is_kept(document):
    Document.objects.update(text=TEXT.replace("Yes.", "No."))
    editor._apply(document, Entries(TEXT).all[0].key, {"question": "Post?", "answer": "Dear."})
    assert stored(document)[1:] == [("Post?", "Dear."), ("Cards?", "No.")]


@pytest.mark.parametrize("answer", ["", "```\ncode", "<!-- note", "Q: And?\nA: So."])
def test_an_answer_that_would_harm_the_document_is_refused(admin_client, document, answer):
    page = admin_client.post(address(document, "Post?"), {"question": "Post?", "answer": answer})
    assert page.context["form"].errors
    assert Document.objects.get().text == TEXT


def test_a_big_imported_table_loses_nothing(admin_client, document):
    rows = "".join(
        f"| {n} | Topic {n // 90} | Item {n} | a \\| b<br>c | x{n} |\n" for n in range(1100)
    )
    document.text = (
        f"Title\n\n| ID | Group | Question | Answer | Tag |\n{'|-' * 5}|\n{rows}\nThe end."
    )
    Document.objects.update(text=document.text)
    before = stored(document)
    admin_client.post(address(document, "Q7: Item 7"), {"question": "Q7: Item 7", "answer": "New."})
    assert stored(document) == [*before[:8], ("Item 7", "New."), *before[9:]]
    listing = reverse("admin:chatweb_pairs", args=[document.pk])
    assert len(admin_client.get(listing).context["page"]) == editor.PAGE_SIZE
    [found] = admin_client.get(listing, {"q": "X1099"}).context["page"]
    assert (found.question, found.answer) == ("Q1099: Item 1099", "a | b\nc\n\nTag: x1099")


def test_a_new_faq_does_not_replace_its_namesake(admin_client, document):
    begin = reverse("admin:chatweb_pairs_begin", args=[document.collection_id])
    pair = {"question": "Open?", "answer": "Daily."}
    assert (
        "has a document of this name" in admin_client.post(begin, pair | {"name": "faq.txt"}).text
    )
    admin_client.post(begin, pair | {"name": "FAQ"})
    assert set(Document.objects.values_list("text", flat=True)) == {TEXT, "## Open?\n\nDaily.\n"}


@pytest.mark.parametrize(
    ("codenames", "expected"),
    [
        (["change_collection"], [403, 403, 403]),
        (["view_document"], [200, 403, 403]),
        (["change_document"], [200, 302, 403]),
        (["add_document"], [403, 403, 403]),
        (["add_document", "view_collection"], [403, 403, 302]),
    ],
)
def test_permissions(client, django_user_model, document, codenames, expected):
    user = django_user_model.objects.create_user("staff", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
    client.force_login(user)
    pair = {"name": "New", "question": "Open?", "answer": "Daily."}
    answers = [
        client.get(reverse("admin:chatweb_pairs", args=[document.pk])),
        client.post(address(document), pair),
        client.post(reverse("admin:chatweb_pairs_begin", args=[document.collection_id]), pair),
    ]
    assert [answer.status_code for answer in answers] == expected


def test_a_document_is_not_locked_while_its_new_text_is_split(document, monkeypatch):
    outside, depths = len(connection.atomic_blocks), []

    def watched(text):
        depths.append(len(connection.atomic_blocks))
        return split(text)

    monkeypatch.setattr("chatweb.knowledge.models.split", watched)
    editor._apply(document, "", {"question": "Open?", "answer": "Daily."})
    assert (depths, stored(document)[-1]) == ([outside], ("Open?", "Daily."))


@pytest.mark.parametrize("changed", [None, "Cards?"])
def test_a_question_is_not_taken_twice(admin_client, document, changed):
    page = admin_client.post(address(document, changed), {"question": "post", "answer": "Dear."})
    assert editor.REPEATED in page.text
    assert Document.objects.get().text == TEXT


def test_a_question_may_come_again_under_another_topic():
    entries = Entries("## Tea\n### Price?\n1\n### Price?\n2\n## Cake\n### In C#?\nNo.")
    assert not entries.repeats("", "Price?")
    assert not entries.repeats("", "In C++?")
    assert not entries.repeats(entries.all[1].key, "Price?")
    assert entries.repeats("", "in c#")


def test_a_second_faq_is_offered_a_free_name(admin_client, document):
    first = document.collection.put("FAQ", text=TEXT)
    begin = reverse("admin:chatweb_pairs_begin", args=[document.collection_id])
    assert 'value="FAQ 2"' in admin_client.get(begin).text
    page = admin_client.post(begin, {"name": "FAQ", "question": "Open?", "answer": "Daily."})
    assert f'href="{reverse("admin:chatweb_pair", args=[first.pk])}"' in page.text
