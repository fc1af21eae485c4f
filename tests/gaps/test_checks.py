import pytest

from chatweb.clients.models import Gateway
from chatweb.gaps import checking, counts
from chatweb.gaps.models import Check
from chatweb.jobs.models import Job
from chatweb.jobs.testing import run_due
from chatweb.knowledge import choice, indexing, search
from chatweb.knowledge.models import Collection

from .conftest import FAQ

QUESTION = "how much is delivery"


@pytest.fixture
def check(shop):
    shop.act(question=QUESTION)
    run_due()
    assert Check.objects.get().state == "passing"


def state():
    run_due()
    return Check.objects.get().state


@pytest.mark.parametrize("change", ["edit", "replace", "delete", "move"])
def test_any_change_that_takes_the_answer_away_breaks_its_check(shop, check, change):
    if change == "edit":
        shop.faq.rewrite("## Hours\n\nNine to five.")
    elif change == "replace":
        shop.collection.put("FAQ", text="Nothing.")
    elif change == "delete":
        shop.faq.delete()
    else:
        shop.faq.collection = Collection.objects.create(name="Other")
        shop.faq.save()
    assert "Checking again" in shop.page().text
    assert state() == "broken"
    assert counts.broken_checks() == {shop.collection.pk: 1}
    assert "It now finds nothing" in shop.page().text
    shop.collection.put("FAQ", text=FAQ)
    assert (state(), counts.broken_checks()) == ("passing", {})


def test_an_answer_may_be_edited_and_then_renamed(shop, check):
    shop.faq.rewrite(FAQ.replace("5 euros", "6 euros"))
    assert state() == "passing"
    shop.collection.documents.get().rewrite(FAQ.replace("5 euros", "6 euros"), name="Help")
    assert state() == "passing"


def test_another_answer_is_shown_and_can_be_accepted(shop, check):
    shop.faq.delete()
    shop.collection.put("Pallets", text="## How much is delivery?\n\nA pallet is 90 euros.")
    assert state() == "broken"
    assert "A pallet is 90 euros." in shop.page().text
    broken = Check.objects.get()
    assert "changed meanwhile" in shop.act(accept=f"{broken.pk}:another").text
    shop.act(accept=f"{broken.pk}:{broken.found_digest}")
    assert state() == "passing"
    assert "already a check" in shop.act(question=QUESTION).text
    shop.act(remove=broken.pk)
    assert not Check.objects.exists()


def test_many_changes_are_one_run_after_quiet_and_embedding(shop, check, monkeypatch):
    monkeypatch.setattr(checking, "QUIET_SECONDS", 600)
    for number in range(3):
        shop.collection.put("FAQ", text=f"Version {number}.")
    assert Job.objects.filter(name="gaps.check").count() == 1
    checking.run_checks(None)
    assert Check.objects.get().state == "passing"

    monkeypatch.setattr(checking, "QUIET_SECONDS", 0)
    for problem, expected in (("", "passing"), ("The model is gone.", "broken")):
        Job.objects.all().delete()
        status = indexing.Status("words", 1, 1, problem)
        monkeypatch.setattr(indexing, "status", lambda _, status=status: status)
        checking.run_checks(None)
        assert Check.objects.get().state == expected
        assert Job.objects.filter(name="gaps.check").count() == 1


def test_an_earlier_searchs_trouble_with_the_model_holds_no_check_up(shop, check, monkeypatch):
    shop.faq.delete()
    monkeypatch.setattr(choice, "wanted", lambda: "a model")
    monkeypatch.setattr(indexing, "status", lambda _: indexing.Status("meaning", 0, 0, ""))
    # No search of an empty collection asks the model, so none would take this back.
    monkeypatch.setitem(search.failures, shop.collection.pk, "It was down.")
    checking.run_checks(None)
    assert Check.objects.get().state == "broken"


def test_checks_go_with_their_collection(shop, check):
    shop.faq.delete()
    assert state() == "broken"
    Gateway.objects.update(collection=None)
    shop.collection.delete()
    assert counts.broken_checks() == {}
    run_due()
    assert not Check.objects.exists()
