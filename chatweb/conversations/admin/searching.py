"""Finds cases by what was said or by tag, and keeps the words out of addresses and so of logs."""

import msgspec
from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.http import urlsafe_base64_decode, urlsafe_base64_encode

from chatweb import crypto
from chatweb.conversations.models import Case, Term
from chatweb.conversations.storage import terms

# As long as a tag can be.
MAX_CHARACTERS = 255
# A word in no more cases than this is looked up; for commoner ones the newest cases are tried.
RARE = 1000
_SEALED = "sealed."


class _Query(msgspec.Struct):
    """A shape of its own, so that no other sealed value can be opened as a search."""

    searched_for: str


class SearchForm(forms.Form):
    q = forms.CharField(required=False)

    def clean_q(self) -> str:
        query: str = self.cleaned_data["q"]
        if not query.startswith(_SEALED):
            return query[:MAX_CHARACTERS]
        try:
            sealed = urlsafe_base64_decode(query.removeprefix(_SEALED))
            return str(crypto.unseal(sealed, _Query).searched_for)
        except (ValueError, crypto.LostKey, msgspec.DecodeError):
            raise forms.ValidationError(
                "This link's search cannot be read. Search again."
            ) from None


def seal(query: str) -> str:
    query = query.replace("\0", "").strip()[:MAX_CHARACTERS]
    return query and _SEALED + urlsafe_base64_encode(crypto.seal(_Query(query)))


def matching(cases: QuerySet[Case], query: str) -> QuerySet[Case]:
    """Those with this tag, or with all of these words."""
    said = _said(query)
    # An OR makes databases read more, so it is there only when it adds something.
    if tagged := list(Case.objects.filter(tag=query).values_list("pk", flat=True)[: RARE + 1]):
        said |= Q(pk__in=tagged) if len(tagged) <= RARE else Q(tag=query)
    return cases.filter(said)


def _said(query: str) -> Q:
    """No planner knows how common a digest is, so the choice of plan is made here."""
    words = [Term.objects.filter(digest__in=digests) for digests in terms.digests(query)]
    every = Q(*(Exists(word.filter(case=OuterRef("pk"))) for word in words))
    for word in words:
        if word[: RARE + 1].count() <= RARE:
            found = Case.objects.filter(every, pk__in=word.values("case"))
            return Q(pk__in=list(found.values_list("pk", flat=True)))
    return every if words else Q(pk__in=[])
