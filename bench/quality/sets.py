"""The question sets. People labelled the public ones; docs/answers.md credits them.

Those for measuring and those for fitting the weights share no question.
"""

import csv
import io
import json
import random
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

SOURCES = {
    "xquad": ("google-deepmind/xquad", "7d30520c717524000f0d9d2f9c10a069acd9d285"),
    "banking": ("PolyAI-LDN/task-specific-datasets", "57ec275d8078af65b7731c2a98be812d844a6d6b"),
    "clinc": ("clinc/oos-eval", "828f8093932c8fe6ca7936c3d2e52903b1c523de"),
}
CLONES = Path(__file__).parents[1] / ".peers"
EXAMPLES = 5

# Each with the name of the right document, or None if it is out of scope.
Questions = list[tuple[str, str | None]]


class Set(NamedTuple):
    group: str
    name: str
    documents: dict[str, str]
    questions: Questions


def read(source: str, path: str) -> str:
    (repository, commit), clone = SOURCES[source], CLONES / f"{source}.git"
    if not clone.exists():
        _git("clone", "--quiet", "--bare", f"https://github.com/{repository}", str(clone))
    return _git("-C", str(clone), "show", f"{commit}:{path}")


def for_measuring() -> Iterator[Set]:
    for asked, written in [
        *((code, code) for code in ("en", "de", "es", "zh", "ar")),
        ("de", "en"),
        ("zh", "en"),
    ]:
        name = asked if asked == written else f"{asked} asked of {written}"
        yield Set("XQuAD", name, *_xquad(asked, written, left_out=5))
    train, test = _banking("train"), _banking("test")
    yield Set("BANKING77", "", _intents(train), test)
    train, test = _clinc("train"), _clinc("test") + _clinc("oos_test")
    yield Set("CLINC150", "", _intents(train), test)


def for_fitting() -> Iterator[Set]:
    """Other languages, other splits and smaller collections, with a slip in some questions."""
    chance = random.Random(1)
    sets = []
    for asked, written, articles in (
        ("ru", "ru", 48),
        ("tr", "tr", 24),
        ("vi", "vi", 6),
        ("el", "ru", 48),
        ("ro", "tr", 24),
        ("hi", "vi", 6),
    ):
        documents, questions = _xquad(asked, written, left_out=2, articles=articles)
        sets.append(Set("prose", f"{asked} {written}", documents, _sample(questions, 450, chance)))
    for name, rows, outside in (
        ("banking", _banking("train"), []),
        ("clinc", _clinc("val"), _clinc("oos_val") + _clinc("oos_train")),
    ):
        by_intent = _grouped(chance.sample(rows, len(rows)))
        for size, examples in ((70, 5), (25, 3), (8, 5), (25, 0), (8, 0), (5, 0)):
            chosen = chance.sample(sorted(by_intent), size)
            # Without examples, an entry is as in a FAQ: one question, and an answer that says little.
            documents = {
                intent: "\n\n".join(by_intent[intent][:examples])
                if examples
                else f"# {by_intent[intent][0].rstrip('?.')}?\n\nSee {intent}."
                for intent in chosen
            }
            inside: Questions = [(q, i) for i in chosen for q in by_intent[i][EXAMPLES:20]]
            inside = _sample(inside, 400, chance)
            others = outside or _clinc("oos_train")
            near: Questions = [
                (q, None) for i in by_intent if i not in chosen for q in by_intent[i][:5]
            ]
            # The fewer the entries, the more visitors ask what none of them answers.
            strays = _sample(others, len(inside) // 6, chance)
            strays += _sample(near, 3 * len(inside) // (size + 4), chance)
            sets.append(Set(f"{name} {bool(examples)}", str(size), documents, inside + strays))
    for made in (*sets, *_faqs()):
        slipped = [
            (_slip(q, chance) if chance.random() < 0.15 else q, right)
            for q, right in made.questions
        ]
        yield made._replace(questions=slipped)


def _faqs() -> Iterator[Set]:
    """Small, as most owners' are. Model-written and model-labelled."""
    for name, faq in json.loads(Path(__file__).with_name("faqs.json").read_text("utf-8")).items():
        documents = {f"entry {n}": f"# {q}\n\n{a}" for n, (q, a, *_) in enumerate(faq["entries"])}
        questions: Questions = [
            (q, f"entry {n}") for n, entry in enumerate(faq["entries"]) for q in entry[2:]
        ]
        yield Set("faq", name, documents, questions + [(q, None) for q in faq["outside"]])


def _xquad(
    asked: str, written: str, left_out: int, articles: int = 48
) -> tuple[dict[str, str], Questions]:
    texts, asks = (
        json.loads(read("xquad", f"xquad.{code}.json"))["data"] for code in (written, asked)
    )
    documents: dict[str, str] = {}
    questions: Questions = []
    for number, (text, ask) in enumerate(zip(texts[:articles], asks, strict=False)):
        for place, paragraph in enumerate(text["paragraphs"]):
            name = f"{number}.{place}" if number % 6 != left_out else None
            if name:
                documents[name] = paragraph["context"]
            questions += [(qa["question"], name) for qa in ask["paragraphs"][place]["qas"]]
    return documents, questions


def _banking(split: str) -> Questions:
    rows = csv.DictReader(io.StringIO(read("banking", f"banking_data/{split}.csv")))
    return [(row["text"].strip(), row["category"].replace("_", " ")) for row in rows]


def _clinc(split: str) -> Questions:
    rows = json.loads(read("clinc", "data/data_full.json"))[split]
    return [(text, None if intent == "oos" else intent.replace("_", " ")) for text, intent in rows]


def _intents(rows: Questions) -> dict[str, str]:
    return {intent: "\n\n".join(asked[:EXAMPLES]) for intent, asked in _grouped(rows).items()}


def _grouped(rows: Iterable[tuple[str, str | None]]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for text, intent in rows:
        grouped[str(intent)].append(text)
    return grouped


def _sample(questions: Questions, most: int, chance: random.Random) -> Questions:
    return chance.sample(questions, min(most, len(questions)))


def _slip(question: str, chance: random.Random) -> str:
    words = question.split()
    at = max(range(len(words)), key=lambda n: len(words[n]) + chance.random() * 3)
    if len(word := words[at]) > 5:
        cut = chance.randrange(1, len(word) - 2)
        left, right = word[:cut], word[cut:]
        words[at] = left + chance.choice(
            [right[1:], right[1] + right[0] + right[2:], right[0] + right]
        )
    return " ".join(words)


def _git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], encoding="utf-8")  # noqa: S607
