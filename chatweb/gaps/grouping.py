"""Groups a client's missed questions: by meaning where there is a model, or else by words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from chatweb.clients.models import ChatClient
from chatweb.jobs.queue import TryAgain, job
from chatweb.knowledge import choice, languages, terms

from . import misses
from .wordings import Group, Wording, wordings_of

# On the scale where 0 is unrelated and 1 is the same meaning. Strict, since a group that is
# split costs the owner a click, and a stray member may be settled without an answer.
SAME_MEANING = 1.0
# The share of two wordings' words that both have.
SAME_WORDS = 0.6
PAGE_SECONDS = 1.0
STEP_SECONDS = 5.0


class Grouped(NamedTuple):
    # Those of the most visitors first.
    groups: list[Group]
    # Why it went by words. Empty if it went by meaning.
    why_words: str
    # Wordings that stand alone until a job has embedded them.
    pending: int


def grouped(client: ChatClient) -> Grouped:
    wordings = wordings_of(misses.read(client))
    worded = [wording for wording in wordings if wording.key]
    why_words, places = choice.why_none(), dict[str, int]()
    if worded and not why_words:
        places, why_words = _by_meaning(worded)
        if len(places) < len(worded):
            embed_missed.ensure(None)
    if why_words:
        places = _by_words(worded)
    members: dict[int | str, list[Wording]] = defaultdict(list)
    for wording in wordings:
        members[places.get(wording.key, wording.key)].append(wording)
    groups = [Group(some) for some in members.values()]
    groups.sort(key=lambda group: (group.visitors, group.misses[0].time), reverse=True)
    return Grouped(groups, why_words, len(worded) - len(places))


def _by_meaning(wordings: Sequence[Wording]) -> tuple[dict[str, int], str]:
    from chatweb.embeddings.types import Unavailable  # numpy, only where it is of use
    from chatweb.knowledge import meaning

    from . import vectors

    model = meaning.model(choice.wanted())
    try:
        known = vectors.of(model, wordings, PAGE_SECONDS)
    except Unavailable as problem:
        return {}, str(problem)
    keys = [wording.key for wording in wordings if wording.key in known]
    places = vectors.clusters(model, [known[key] for key in keys], SAME_MEANING)
    return dict(zip(keys, places, strict=True)), ""


def _by_words(wordings: Sequence[Wording]) -> dict[str, int]:
    """Each joins the group whose first wording shares the most words with it."""
    places: dict[str, int] = {}
    sizes: list[int] = []
    having: dict[str, list[int]] = defaultdict(list)
    for wording in wordings:
        stems = _stems(wording.text)
        shared = Counter(place for stem in stems for place in having[stem])
        shares = {place: 2 * n / (len(stems) + sizes[place]) for place, n in shared.items()}
        place = max(sorted(shares), key=shares.__getitem__, default=-1)
        if shares.get(place, 0) < SAME_WORDS:
            place = len(sizes)
            sizes.append(len(stems))
            for stem in stems:
                having[stem].append(place)
        places[wording.key] = place
    return places


def _stems(question: str) -> set[str]:
    language = languages.likeliest(languages.evidence(terms.words(question)), "en", margin=1)
    return {languages.stem(t.word, language) for t in terms.question_terms(question, [language])}


@job("gaps.embed", "Group missed questions by meaning")
def embed_missed(_: None) -> bool:
    if not choice.wanted():
        return False
    from chatweb.embeddings.types import Unavailable
    from chatweb.knowledge import meaning

    from . import vectors

    model = meaning.model(choice.wanted())
    for client in ChatClient.objects.filter(history="review"):
        wordings = [wording for wording in wordings_of(misses.read(client)) if wording.key]
        try:
            known = vectors.of(model, wordings, STEP_SECONDS)
        except Unavailable as problem:
            raise TryAgain(str(problem)) from None
        if len(known) < len(wordings):
            return True
    return False
