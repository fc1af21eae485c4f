# ruff: noqa: RUF001
"""How questions and answers are marked in our languages, in text and in tables."""

import re
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

# A language's words and letters for a question, and those for its answer.
_WORDS = {
    "q question questions": "a ans r answer answers response reply réponse réponses reponse",
    "f frage fragen": "a antwort antworten",
    "p pregunta preguntas pergunta perguntas": "r respuesta respuestas resposta respostas",
    "d domanda domande": "r risposta risposte",
    "v vraag vragen": "a antwoord antwoorden",
    "f s sp fråga frågor spørgsmål spørsmål": "s sv svar",
    "k kysymys kysymykset": "v vastaus vastaukset",
    "p pytanie pytania": "o odp odpowiedź odpowiedzi",
    "o otázka otázky dotaz": "o odpověď odpovědi",
    "î întrebare întrebări intrebare": "r răspuns răspunsuri raspuns",
    "s soru sorular": "c y cevap cevaplar yanıt",
    "t p tanya pertanyaan": "j jawab jawaban",
    "h hỏi câu_hỏi": "đ đáp trả_lời câu_trả_lời",
    "в п вопрос вопросы питання запитання": "о в ответ ответы відповідь відповіді",
    "ε ερ ερώτηση ερωτήσεις ερωτηση": "α απ απάντηση απαντήσεις απαντηση",
    "س سؤال السؤال الأسئلة": "ج جواب الجواب إجابة الإجابة الأجوبة",
    "ש שאלה שאלות": "ת תשובה תשובות",
    "प्र प्रश्न सवाल": "उ उत्तर जवाब",
    "问 問 问题 問題 提问 質問 ご質問 ｑ": "答 答案 回答 解答 答复 答え ａ",
    "문 질문": "답 답변 대답",
}
ANSWER_LABELS: dict[str, set[str]] = {}
for _asking, _answering in _WORDS.items():
    for _word in _asking.split():
        ANSWER_LABELS.setdefault(_word.replace("_", " "), set()).update(
            word.replace("_", " ") for word in _answering.split()
        )
_ANSWERS = {word for words in ANSWER_LABELS.values() for word in words}
# Only above a column: in running text, "Prompt:" labels no question.
_COLUMN_NAMES = {
    "question": ("prompt", "prompts", "query", "queries"),
    "answer": ("responses", "replies", "completion", "completions"),
}
_LABELS = "|".join(sorted({*ANSWER_LABELS, *_ANSWERS}, key=lambda word: (-len(word), word)))
_LABEL = re.compile(
    rf"\s{{0,8}}(?:[-*•] |\d{{1,4}}\\?[.)] )?(?P<bold>\*\*|__|\*)?[【\[]?(?P<word>{_LABELS})"
    r"(?P<number>\s?\d{1,6}(?:\.\d{1,3})?)?(?P<shut>\*\*|__|\*)?"
    r"(?P<mark>\s?[:：】\]．、]|\\?[.)](?=[\s*]|$)| [-–](?= )|(?<=\d)(?= ))",
    re.IGNORECASE,
)
NUMBER = re.compile(
    r"(?:\d{1,4}(?:\.\d{1,3}){1,4}\.? +|\d{1,4}\\?[.)] +|\(\d{1,4}\) +|\d{1,4}[、．] *)"
)
_ASKS = re.compile(r"(?:[?？؟\u037e]|[α-ωά-ώ];|[すんの]か。?|[吗呢嗎])[\s*_\"'”’»)）!]{0,5}$")


class Label(NamedTuple):
    word: str
    rest: str
    has_colon: bool


class Columns(NamedTuple):
    """Where a table has its pairs. `header` is a row's index, or -1 without one."""

    header: int
    pairs: list[tuple[int, int]]


def is_question(text: str) -> bool:
    return bool(_ASKS.search(text.rstrip()[-12:]))


def label_of(line: str) -> Label | None:
    """Reads `Q:`, `**Answer 2.**` and their kin."""
    if not (found := _LABEL.match(line)):
        return None
    rest = line[found.end() :].strip()
    if found["bold"] and not found["shut"]:
        rest = rest.replace(found["bold"], "", 1).strip()
    return Label(found["word"].lower(), rest, found["mark"].strip() in (":", "：", "】"))


def pair_columns(rows: Sequence[Sequence[str]]) -> Columns | None:
    """None for an ordinary table. Rows may differ in length."""
    for at, row in enumerate(rows[:6]):
        body = rows[at + 1 :][:200]
        if pairs := [pair for pair in _named(row) if _wordy(_column(body, pair[0]))]:
            return Columns(at, pairs)
    return _unnamed(rows[:200])


def _named(header: Sequence[str]) -> list[tuple[int, int]]:
    names = [
        re.sub(r"\(.*\)|[\d*:：\\]|[ _-]([a-z]{2}|text)$", "", cell[:40].lower()).strip()
        for cell in header
    ]
    for usual, others in _COLUMN_NAMES.items():
        if usual not in names:
            names = [usual if name in others else name for name in names]
    letters = len([name for name in names if name]) == 2 or {"q", "a"} <= set(names[:3])
    pairs: list[tuple[int, int]] = []
    for at, name in enumerate(names):
        # Single letters also head the columns of formulas.
        if name not in ANSWER_LABELS or (name < "\u2e80" and len(name) < 3 and not letters):
            continue
        taken = {column for pair in pairs for column in pair} | {at}
        wanted = ANSWER_LABELS[name] if len(name) < 2 else {w for w in _ANSWERS if len(w) > 1}
        free = [to for to, other in enumerate(names) if other in wanted and to not in taken]
        if free and len(taken) > 2 * len(pairs):
            pairs.append((at, min(free, key=lambda to: (to < at, to))))
    return pairs


def _unnamed(rows: Sequence[Sequence[str]]) -> Columns | None:
    width = min(max(map(len, rows), default=0), 12)
    for at in range(width - 1):
        first = rows[0][at] if at < len(rows[0]) else ""
        headed = not is_question(first) and all(
            len(cell.split()) < 4 and not cell.endswith((".", "。")) for cell in rows[0]
        )
        body = rows[headed:]
        asked = _column(body, at)
        if not asked or sum(map(is_question, asked)) < 0.6 * len(asked):
            continue
        lengths = {
            to: fmean(map(len, cells))
            for to in range(at + 1, width)
            if len(cells := _column(body, to)) > len(asked) / 2 and "://" not in cells[0][:8]
        }
        # A column of answers with gaps in it is still the answers.
        next_to = _column(body, at + 1) if lengths else []
        if next_to and (length := fmean(map(len, next_to))) > max(lengths.values()):
            lengths[at + 1] = length
        if not lengths or not _wordy(asked):
            continue
        best, *others = sorted(lengths, key=lambda to: -lengths[to])
        # A comparison or a survey has several like columns for each question.
        stands_out = all(lengths[best] > max(1.5 * lengths[to], 12) for to in others)
        if stands_out and _wordy(_column(body, best)):
            return Columns(headed - 1, [(at, best)])
    return None


def _column(rows: Sequence[Sequence[str]], at: int) -> list[str]:
    return [row[at] for row in rows if at < len(row) and row[at]]


def _wordy(cells: list[str]) -> bool:
    return 2 * sum(any(map(str.isalpha, cell)) for cell in cells) >= max(len(cells), 1)
