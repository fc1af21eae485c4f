"""What the owner chooses: the chat, the days and the prices."""

import re
from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils import timezone

from chatweb.clients.models import ChatClient, Gateway

from .periods import Period

PRESETS = {1: "Today", 7: "7 days", 30: "30 days", 90: "90 days", 365: "1 year"}
USUAL_DAYS = 30
MOST_YEARS = 5
MOST_DAYS = MOST_YEARS * 366
EARLIEST = date(2000, 1, 1)


def _date_field(label: str) -> forms.DateField:
    problem = f"“{label}” is not a date. Write it as year-month-day, like 2026-03-31."
    return forms.DateField(
        label=label,
        required=False,
        input_formats=["%Y-%m-%d"],
        error_messages={"invalid": problem},
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
    )


class _ChatField(forms.ModelChoiceField[ChatClient]):
    def to_python(self, value: Any) -> ChatClient | None:
        try:
            return super().to_python(value)
        except forms.ValidationError:
            raise forms.ValidationError(
                "There is no such chat. It may have been deleted."
            ) from None


class ScopeForm(forms.Form):
    """`from` and `to`, or else the last so many `days`."""

    client = _ChatField(
        ChatClient.objects.order_by("name"),
        label="Chat",
        required=False,
        empty_label="All chats",
    )
    days = forms.IntegerField(
        required=False,
        min_value=1,
        max_value=MOST_DAYS,
        error_messages=dict.fromkeys(
            ("invalid", "min_value", "max_value"),
            f"The number of days must be from 1 to {MOST_DAYS}.",
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields |= {"from": _date_field("From"), "to": _date_field("To")}

    def clean(self) -> dict[str, Any]:
        data, today = self.cleaned_data, timezone.now().date()
        if self.errors:
            return data
        first, last = data["from"], data["to"]
        if first and last and last < first:
            raise forms.ValidationError("“From” is after “To”. Swap the two dates.")
        if first and first > today:
            raise forms.ValidationError(f"“From” is in the future. Today is {today} (UTC).")
        last = min(last or today, today)
        if (first or last) < EARLIEST:
            raise forms.ValidationError(f"Choose dates from the year {EARLIEST.year} on.")
        period = Period(first or last - timedelta((data["days"] or USUAL_DAYS) - 1), last)
        if period.days > MOST_DAYS:
            raise forms.ValidationError(f"A report covers {MOST_YEARS} years at most.")
        return data | {"period": period}


def _price_field(label: str, help_text: str) -> forms.DecimalField:
    return forms.DecimalField(
        label=label,
        help_text=help_text,
        required=False,
        min_value=0,
        max_digits=14,
        decimal_places=6,
    )


class PriceForm(forms.ModelForm[Gateway]):
    input_price = _price_field("Price per million tokens in", "What the model reads.")
    output_price = _price_field("Price per million tokens out", "What the model writes.")
    currency = forms.CharField(required=False, help_text="Three letters, like USD or EUR.")

    class Meta:
        model = Gateway
        fields = ["input_price", "output_price", "currency"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("input_price", "output_price"):
            if self.initial[name] is not None:
                self.initial[name] = f"{self.initial[name].normalize():f}"

    def clean_currency(self) -> str:
        currency: str = self.cleaned_data["currency"]
        if currency and not re.fullmatch("[A-Za-z]{3}", currency):
            raise forms.ValidationError("Write the currency as three letters, like USD or EUR.")
        return currency.upper()

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if not self.errors and (data["input_price"], data["output_price"]) != (None, None):
            for name in ("input_price", "output_price"):
                if data[name] is None:
                    self.add_error(name, "Give both prices. Write 0 for what is free.")
            if not data["currency"]:
                self.add_error("currency", "Say which currency the prices are in.")
        return data
