"""Search without a model."""

import pytest
import Stemmer

from chatweb.jobs.testing import run_due
from chatweb.knowledge import indexing, languages, quoting
from chatweb.knowledge.models import Collection, Document, Index, Passage
from chatweb.knowledge.search import matches, search

from .shop import FAQ


@pytest.fixture
def collection(db):
    made = Collection.objects.create(name="Shop")
    made.put("faq.md", text=FAQ)
    return made


def best(collection, question):
    return next((passage.heading for passage in search(collection.pk, question, 1)), None)


def test_every_language_that_snowball_has_is_stemmed():
    used = {language.stemmer for language in languages.known().values()}
    assert set(Stemmer.algorithms()) - used == {"porter", "dutch_porter"}


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("Die Rechnungen sind im Konto, und wir senden sie auch mit der Post.", "Rechnung"),
        ("Las devoluciones son gratis y se hacen en la tienda.", "devolucion"),
        ("Мы отправляем посылки в Казахстан и по России.", "посылка"),
        ("Pakettien toimitus on ilmainen, jos tilaus on suuri ja se on maksettu.", "paketti"),
        ("Η αποστολή των δεμάτων είναι δωρεάν για την Αθήνα.", "αποστολές"),
        ("환불은 14일 안에 가능합니다.", "환불"),
    ],
)
def test_other_forms_of_a_word_are_found_among_other_languages(collection, text, question):
    collection.put("Wanted", text=text)
    assert best(collection, question) == "Wanted"


@pytest.mark.parametrize("question", ["mastercrad", "mastrcard", "masterccard", "mastercerd"])
def test_a_slip_is_forgiven(collection, question):
    assert best(collection, question) == "Which payment methods do you accept?"


def test_a_question_typed_as_its_heading_always_wins(collection):
    headings = [
        "Who are you?",
        "What is it?",
        "Delivery",
        "Delivery, delivery and delivery",
        "Är ni där?",
    ]
    collection.put(
        "More", text="".join(f"## {heading}\nText {n}.\n" for n, heading in enumerate(headings))
    )
    for heading in headings:
        [match] = matches(collection.pk, heading.upper().strip("?"), 1)
        assert (match.passage.heading, match.score > 0.99) == (heading, True)


def test_documents_of_an_earlier_release_are_found_before_and_after_being_read_again(collection):
    document = collection.put("Alt", text="Die Rechnungen sind in der App, und wir senden sie.")
    document.passages.update(title_terms="alt", text_terms="die rechnungen sind in der app")
    Document.objects.update(reading=0)
    Index.objects.all().delete()
    assert (best(collection, "Rechnungen"), best(collection, "Rechnung")) == ("Alt", None)

    indexing.resume()
    run_due()
    assert "rechnungen" not in document.passages.get().text_terms
    assert best(collection, "Rechnung") == "Alt"
    assert Document.objects.get(pk=document.pk).updated_at == document.updated_at


def test_reading_again_does_not_undo_an_edit(collection):
    stale = collection.put("Note", text="Old words.")
    collection.put("Note", text="New words.")
    stale.read_again()
    assert [passage.text for passage in Passage.objects.filter(document=stale)] == ["New words."]


FILLER = "The shop has been in the family for many years and looks out on the old market. " * 3


@pytest.mark.parametrize(
    ("block", "quoted"),
    [
        ("Bicycles park behind the bakery.", None),
        ("Ring the bell for bicycles:\n\n```\nring\n\ntwice\n```", None),
        (
            "| What | Where |\n|---|---|\n"
            + "| Cars and long vans | Street |\n" * 2
            + "| Bicycles | Yard |\n"
            + f"| Boats | {'quay ' * 80} |",
            "| What | Where |\n|---|---|\n| Bicycles | Yard |",
        ),
    ],
)
def test_of_a_long_passage_the_part_that_answers_is_quoted(collection, block, quoted):
    collection.put("About", text=f"{FILLER}\n\n{block}\n\n{FILLER}")
    [match] = matches(collection.pk, "bicycles", 1)
    assert quoting.quote(match.passage, match.fits) == (quoted or block)
    [whole] = matches(collection.pk, "About", 1)
    assert quoting.quote(whole.passage, [1] * len(whole.fits)) == whole.passage.text


def test_what_people_have_asked_is_not_taken_for_pairs(collection):
    asked = ["Where is it?", "It is late.", "When does it come?", "I am waiting.", "Is it lost?"]
    [passage] = collection.put("Late parcels", text="\n\n".join(asked)).passages.all()
    assert passage.heading == "Late parcels"
