from typing import Any

from django import forms
from django.db.models import QuerySet

from chatweb.knowledge.models import Collection

from .misses import LATEST
from .models import MAX_QUESTION

MAX_WORDINGS = 10


class LinesField(forms.CharField):
    """The ids of the misses that the page showed."""

    widget = forms.HiddenInput

    def clean(self, value: Any) -> list[int]:
        parts = super().clean(value).split(",")
        if len(parts) > LATEST or not all(p.isdecimal() and len(p) < 19 for p in parts):
            raise forms.ValidationError("The form is damaged. Open it again from the list.")
        return [int(part) for part in parts]


class LinesForm(forms.Form):
    lines = LinesField()


class CheckForm(forms.Form):
    question = forms.CharField(max_length=MAX_QUESTION)

    def clean_question(self) -> str:
        return " ".join(self.cleaned_data["question"].split())


class AnswerForm(LinesForm, CheckForm):
    question = forms.CharField(
        max_length=MAX_QUESTION,
        help_text="Visitors may see it above the answer. Take out anything personal.",
        widget=forms.TextInput({"dir": "auto"}),
    )
    answer = forms.CharField(
        max_length=20_000,
        help_text="Markdown works here.",
        widget=forms.Textarea({"rows": 7, "dir": "auto", "autofocus": True}),
    )
    wordings = forms.CharField(
        label="Other ways to ask",
        required=False,
        help_text=(
            "One on each line. These and the question are kept as checks, also after the "
            "conversations are erased, so take out anything personal."
        ),
        widget=forms.Textarea({"rows": 5, "dir": "auto"}),
    )
    collection = forms.ModelChoiceField(Collection.objects.none(), label="Add it to")
    replace = forms.BooleanField(label="Replace the earlier answer", required=False)

    def __init__(self, collections: QuerySet[Collection], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
        field: Any = self.fields["collection"]
        field.queryset, field.empty_label = collections, None
        if len(collections) == 1:
            field.widget, field.initial = forms.HiddenInput(), collections[0].pk

    def clean_wordings(self) -> list[str]:
        lines = (" ".join(line.split()) for line in self.cleaned_data["wordings"].splitlines())
        wordings = list(dict.fromkeys(filter(None, lines)))
        if len(wordings) > MAX_WORDINGS:
            raise forms.ValidationError(f"Keep {MAX_WORDINGS} at most; these are {len(wordings)}.")
        if any(len(wording) > MAX_QUESTION for wording in wordings):
            raise forms.ValidationError(f"A line may have {MAX_QUESTION} characters at most.")
        return wordings
