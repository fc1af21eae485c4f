"""What the page and its files make of stored counts."""

import csv
import io
import uuid
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group, Permission
from django.utils import timezone

from chatweb.clients.models import DailyDocumentUse, DailyTokens
from chatweb.knowledge.models import Collection
from chatweb.reports.charts import Chart, Series
from chatweb.reports.periods import Period
from tests.support.rows import new_client

pytestmark = pytest.mark.django_db

PAGE = "/admin/reports/"


def ago(days):
    return timezone.now().date() - timedelta(days)


@pytest.fixture
def chat():
    return new_client()


@pytest.fixture
def headlines(admin_client):
    def read(**query):
        shown = admin_client.get(PAGE, query).context["headlines"]
        return {title: value for title, value, _ in shown}

    return read


@pytest.fixture
def table(admin_client):
    def read(name, **query):
        content = admin_client.get(PAGE, {"csv": name, **query}).content
        return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))

    return read


def spend(chat, gateway, read, written):
    tokens = {"input_tokens": read, "output_tokens": written}
    DailyTokens.objects.create(client=chat, day=ago(0), gateway=gateway.pk, **tokens)


def test_the_headlines_sum_the_chosen_chat_and_days(chat, headlines):
    counts = {"conversations": 10, "confirmed": 2, "assumed": 4, "disliked": 1}
    counts |= {"left_unanswered": 2, "handed_over": 1, "good_ratings": 3, "bad_ratings": 1}
    counts |= {"replies": 2, "reply_milliseconds": 500}
    counts |= {"person_replies": 1, "person_milliseconds": 180_000}
    for days in (0, 29, 30):
        chat.daily_counts.create(day=ago(days), **counts)
    new_client().daily_counts.create(day=ago(0), conversations=5, assumed=5)
    assert headlines(client=chat.pk) == {
        "Conversations": "20",
        "Answered": "70%",
        "Unanswered": "20%",
        "Handed over": "10%",
        "Resolved, confirmed": "20%",
        "Resolved, assumed": "40%",
        "Good thumbs and ratings": "75%",
        "Time to first word": "0.25 s",
        "Time to a person": "3.0 min",
        "Cost": "No data",
    }
    ranges = {}, {"days": 1}, {"days": 365}, {"from": ago(30), "to": ago(29)}, {"to": ago(-9)}
    assert [headlines(**query)["Conversations"] for query in ranges] == [
        "25",
        "15",
        "35",
        "20",
        "25",
    ]


def test_days_from_before_a_measure_are_no_false_zero(chat, headlines, table):
    chat.daily_counts.create(day=ago(1), conversations=90, input_tokens=5)
    assert {headlines()[name] for name in ("Answered", "Unanswered", "Handed over")} == {"No data"}
    chat.daily_counts.create(day=ago(0), conversations=10, assumed=10)
    assert (headlines()["Answered"], headlines()["Unanswered"]) == ("100%", "0%")
    cells = [(r["answered"], r["unanswered"], r["outcome_not_recorded"]) for r in table("days")]
    assert cells[-2:] == [("", "", "90"), ("10", "0", "0")]


@pytest.mark.parametrize(
    ("query", "problem"),
    [
        ("from=2026-02-30", "“From” is not a date"),
        ("from=2024-03-02&to=2024-03-01", "“From” is after “To”"),
        ("from=9999-01-01", "in the future"),
        ("to=0001-01-01", "from the year 2000"),
        ("from=2001-01-01&csv=days", "5 years at most"),
        ("days=0", "number of days"),
        ("client=%00", "no such chat"),
        ("client=nonsense", "no such chat"),
        (f"client={uuid.UUID(int=1)}", "no such chat"),
        ("csv=secrets", "days, costs, documents"),
    ],
)
def test_a_bad_choice_is_named(admin_client, query, problem):
    answer = admin_client.get(f"{PAGE}?{query}")
    assert (answer.status_code, problem in answer.text) == (400, True)


@pytest.mark.parametrize(
    ("last", "count", "second"),
    [
        (date(2024, 2, 1), 30, "4 Jan 2024"),
        (date(2024, 4, 1), 14, "8 Jan to 14 Jan 2024"),
        (date(2025, 1, 2), 13, "1 Feb to 29 Feb 2024"),
    ],
)
def test_long_ranges_group_by_week_or_month_and_lose_no_day(last, count, second):
    period = Period(date(2024, 1, 3), last)
    parts = period.parts()
    assert (len(parts), str(parts[1])) == (count, second)
    assert [day for part in parts for day in part.dates()] == period.dates()


def test_bars_are_stacked_against_a_round_axis():
    periods = Period(date(2024, 1, 1), date(2024, 1, 2)).parts()
    series = [Series("A", "a", [1000, None]), Series("B", "b", [1500, 0])]
    chart = Chart("", "", "day", periods, series)
    assert [level.label for level in chart.levels] == ["0", "1k", "2k", "3k"]
    assert chart.bars[0].pieces == [("a", "66.67%", "33.33%"), ("b", "16.67%", "50.00%")]
    assert (chart.bars[1].pieces, chart.bars[1].cells) == ([], ["No data", "0"])


def test_each_gateways_tokens_cost_its_own_price(admin_client, chat, headlines, table):
    first, second = chat.gateway, new_client().gateway
    chat.daily_counts.create(day=ago(0), input_tokens=3_000_007, output_tokens=1_500_000)
    spend(chat, first, 2_000_000, 1_000_000)
    spend(chat, second, 1_000_000, 500_000)

    def price(gateway, read, written, currency):
        form = {"input_price": read, "output_price": written, "currency": currency}
        return admin_client.post(f"{PAGE}prices/{gateway.pk}/?days=7", form)

    assert headlines()["Cost"] == "No price"
    assert price(first, "0.15", "0.6", "usd").url == f"{PAGE}?days=7"
    assert headlines()["Cost"] == "0.90 USD"
    assert "Leaves out 1,500,007 tokens with no price" in admin_client.get(PAGE).text
    price(second, "3", "10", "USD")
    assert headlines()["Cost"] == "8.90 USD"
    price(second, "3", "10", "EUR")
    assert headlines()["Cost"] == "8.00 EUR + 0.90 USD"
    today = table("days")[-1]
    assert (today["cost_EUR"], today["tokens_without_price"]) == ("8.000000", "7")

    assert "Give both prices" in price(first, "1", "", "USD").text
    assert "which currency" in price(first, "1", "1", "").text
    assert "three letters, like USD or EUR.</p></div>" in price(first, "1", "1", "$").text
    assert "greater than or equal to 0" in price(first, "-1", "1", "USD").text
    first.refresh_from_db()
    assert first.input_price == Decimal("0.15")
    price(first, "", "", "USD")
    second.clients.all().delete()
    second.delete()
    assert [(row["tokens_in"], row["cost"]) for row in table("costs")] == [
        ("2000000", ""),
        ("1000007", ""),
    ]


def test_documents_are_ranked_and_names_stay_text(admin_client, chat, table):
    chat.name = chat.gateway.name = "=1+1"
    chat.save()
    chat.gateway.save()
    document = Collection.objects.create(name="@all").put("+<b>faq", text="Words")
    chat.daily_counts.create(day=ago(0), input_tokens=1)
    spend(chat, chat.gateway, 1, 0)
    for days, id, answers in ((0, document.pk, 2), (1, document.pk, 2), (0, uuid.uuid4(), 3)):
        DailyDocumentUse.objects.create(client=chat, day=ago(days), document=id, answers=answers)
    assert [(r["document"], r["collection"], r["answers"]) for r in table("documents")] == [
        ("'+<b>faq", "'@all", "4"),
        ("A deleted document", "", "3"),
    ]
    assert table("days", client=chat.pk)[0]["chat"] == table("costs")[0]["gateway"] == "'=1+1"
    assert "+&lt;b&gt;faq" in admin_client.get(PAGE).text


def test_an_agent_sees_each_part_only_with_its_permission(client, django_user_model, chat):
    user = django_user_model.objects.create_user("ann", is_staff=True)
    user.groups.set(Group.objects.filter(permissions__codename="answer_case"))
    assert user.has_perm("chatweb_conversations.answer_case")
    client.force_login(user)
    chat.daily_counts.create(day=ago(0), conversations=1)
    prices = f"{PAGE}prices/{chat.gateway_id}/"

    def allowed(*names):
        user.user_permissions.set(Permission.objects.filter(codename__in=names))
        pages = PAGE, f"{PAGE}?csv=days", f"{PAGE}?csv=documents", prices
        return [client.get(page).status_code == 200 for page in pages]

    assert allowed("view_document", "change_gateway") == [False] * 4
    assert PAGE not in client.get("/admin/", follow=True).text
    assert allowed("view_dailycount") == [True, True, False, False]
    assert PAGE in client.get("/admin/", follow=True).text
    assert "Most used documents" not in client.get(PAGE).text
    assert client.post(prices, {"currency": "USD"}).status_code == 403
    assert allowed("view_dailycount", "view_document", "change_gateway") == [True] * 4
