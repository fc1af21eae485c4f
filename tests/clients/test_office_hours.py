from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError

from chatweb.clients import office_hours
from chatweb.clients.models import ChatClient
from chatweb.mail.alerts import reminder_time

OSLO = ZoneInfo("Europe/Oslo")
WEEK = ["Mon-Fri 9:00-12:00, 13:00-17:00", "Sat 22:00-06:00"]


def away(lines, now):
    found = office_hours.parse(lines).away(datetime.fromisoformat(now).replace(tzinfo=OSLO), OSLO)
    times = (found.start, found.end) if found else ()
    return " to ".join(f"{t.astimezone(OSLO):%a %m-%d %H:%M}" if t else "ever" for t in times)


@pytest.mark.parametrize(
    ("lines", "now", "expected"),
    [
        ([], "2027-03-01 10:00", ""),
        (["mo-su 0-24"], "2027-03-01 10:00", ""),
        (WEEK, "2027-03-01 10:00", "Mon 03-01 12:00 to Mon 03-01 13:00"),
        (WEEK, "2027-03-01 12:00", "Mon 03-01 12:00 to Mon 03-01 13:00"),
        (WEEK, "2027-03-05 18:00", "Fri 03-05 18:00 to Sat 03-06 22:00"),
        (WEEK, "2027-03-07 03:00", "Sun 03-07 06:00 to Mon 03-08 09:00"),
        # The clocks go forward in this night.
        (WEEK, "2027-03-27 23:00", "Sun 03-28 06:00 to Mon 03-29 09:00"),
        ([*WEEK, "2027-03-01 closed"], "2027-03-01 10:00", "Mon 03-01 10:00 to Tue 03-02 09:00"),
        ([*WEEK, "03-01 10-11"], "2027-03-01 10:00", "Mon 03-01 11:00 to Tue 03-02 09:00"),
        ([*WEEK, "12-24 to 01-03 off"], "2026-12-24 10:00", "Thu 12-24 10:00 to Mon 01-04 09:00"),
        (["12-25 closed"], "2026-12-20 10:00", "Fri 12-25 00:00 to Sat 12-26 00:00"),
        (["Mon closed", " "], "2027-03-01 10:00", "Mon 03-01 10:00 to Tue 03-02 00:00"),
        (["Mon-Sun closed"], "2027-03-01 10:00", "Mon 03-01 10:00 to ever"),
        (
            ["FRIDAY \u2013 Monday:  8.30 \u2013 16"],
            "2027-03-02 10:00",
            "Tue 03-02 10:00 to Fri 03-05 08:30",
        ),
        (["Mon, Wed 9-17", "Mon 17-20"], "2027-03-01 10:00", "Mon 03-01 20:00 to Wed 03-03 09:00"),
    ],
)
def test_the_closed_time_is_found(lines, now, expected):
    assert away(lines, now) == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("weekdays", "write it like"),
        ("Mun 9-17", "“mun” is no day"),
        ("Mon 9am-5pm", "24-hour clock"),
        ("Mon 9:00-25:00", "24-hour clock"),
        ("Mon-Fri 9:00-5:00", "For 5 pm write 17:00"),
        ("25-12 closed", "“25-12” is no date"),
        ("2027-05-02 to 2027-05-01 closed", "runs forward"),
    ],
)
def test_a_line_that_cannot_be_read_is_named(line, cause):
    with pytest.raises(ValidationError, match=cause) as raised:
        office_hours.validate([*WEEK, line])
    assert line in raised.value.message


@pytest.mark.parametrize(
    ("now", "hours", "due"),
    [("03-05 10", 1, "03-05 11"), ("03-05 10", 24, "03-08 09"), ("03-08 08", 24, "03-08 09")],
)
def test_staff_are_reminded_in_office_hours(now, hours, due):
    client = ChatClient(office_hours=WEEK[:1])
    now, due = (datetime.fromisoformat(f"2027-{time}:00Z") for time in (now, due))
    assert reminder_time(client, now, timedelta(hours=hours)) == due
