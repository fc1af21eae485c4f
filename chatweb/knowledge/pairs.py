"""Finds questions with their answers, however they are written, and makes headings of them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from chatweb.files import plain
from chatweb.files.questions import ANSWER_LABELS, NUMBER, is_question, label_of

from . import pair_tables
from .outline import Block, Outline, heading, outline

MAX_QUESTION = 300
# Styles from the surest down, and how many pairs it takes for a document to be written in one.
ENOUGH = {"labelled": 1, "bold": 1, "numbered": 2, "plain": 2}
_BOLD = re.compile(r"(\*\*|__)((?:(?!\1).)+)\1")
_LINK = re.compile(r"!?\[([^\[\]]{0,400})\]\((?:[/#.]|\w+:|[\w-]+[./])[^\s()]{0,2000}\)")
_INLINE_ANSWER = re.compile(r"(?<=[?\uff1f؟])[\s*]*?(?=\s\S|[^\s*])")


class Question(NamedTuple):
    """Takes the place of the lines from `start` to `end`. The answer begins with `opening`."""

    start: int
    end: int
    title: str
    opening: str = ""


def with_headings(text: Outline) -> Outline:
    """The same text, with each pair as a heading and the answer below it."""
    sections = list(_sections(text))
    found = [_questions(text, above, blocks) for above, blocks, _ in sections]
    counts = Counter(style for styles in found for style in styles for _ in styles[style])
    lines: list[str] = []
    for (above, blocks, below), styles in zip(sections, found, strict=True):
        # Deep enough that the next heading does not fall under a question.
        level = max(above.level + 1, below.level if below else 0, 2)
        style = next((s for s in ENOUGH if styles.get(s) and counts[s] >= ENOUGH[s]), "")
        end = below.start if below else len(text.lines)
        lines += text.lines[above.start : above.end]
        if style:
            lines += _rewritten(text.lines, range(above.end, end), styles[style], level)
        else:
            lines += _with_tables(text.lines, range(above.end, end), blocks, level)
    return text if lines == text.lines else outline("\n".join(lines))


def titles(headings: list[Block]) -> list[str]:
    """As plain text, and for a question without its label or number."""
    shown = [_plain_title(block.title) for block in headings]
    asked = [
        (b.level, title) for b, title in zip(headings, shown, strict=True) if is_question(title)
    ]
    # One number alone may be part of its question: "3.5 mm jack?"
    numbered = Counter(level for level, title in asked if NUMBER.match(title))
    for at, (block, title) in enumerate(zip(headings, shown, strict=True)):
        label, number = label_of(title), NUMBER.match(title)
        if label and label.word in ANSWER_LABELS and label.rest:
            if is_question(title) or (label.has_colon and _is_sure(label.word)):
                shown[at] = label.rest
        elif number and title[number.end() :]:
            is_one = is_question(title) and not title[number.end()].islower()
            if numbered[block.level] > 1 or (is_one and (len(asked) == 1 or numbered.total() > 2)):
                shown[at] = title[number.end() :]
    return shown


def without_answer_label(text: str, title: str) -> str:
    label, asked = label_of(text), label_of(title)
    if label and label.has_colon and (asked or is_question(title)):
        known = ANSWER_LABELS.get(asked.word if asked else "q", set())
        is_word = len(label.word) > 3 and label.word not in ANSWER_LABELS
        if (label.word in known or is_word) and not re.search(r"^B:", text, re.MULTILINE):
            return label.rest
    return text


def _plain_title(markdown: str) -> str:
    title = _LINK.sub(r"\1", markdown).replace("**", "")
    title = re.sub(r"(?<!\\)`", "", title)
    title = " ".join(title.split())
    # Only marks around all of it are emphasis for sure: "*args" and "the __init__" are names.
    if title[:1] in ("*", "_") and title[-1:] in ("*", "_"):
        title = title.strip("*_ ")
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", title)


def _sections(text: Outline) -> Iterator[tuple[Block, list[Block], Block | None]]:
    above = Block("", 0, 0)
    blocks: list[Block] = []
    for block in text.blocks:
        if block.level:
            yield above, blocks, block
            above, blocks = block, []
        else:
            blocks.append(block)
    yield above, blocks, None


def _questions(text: Outline, above: Block, blocks: list[Block]) -> dict[str, list[Question]]:
    prose = [block for block in blocks if block.kind != "table_open"]
    numbers = [n for block in prose for n in range(block.start, block.end) if n not in text.code]
    lines = {n: text.lines[n] for n in numbers if text.lines[n].strip()}
    found = {"labelled": list(_labelled(lines))}
    # An answer may ask questions of its own.
    if is_question(above.title) or not lines:
        return found
    unlabelled: dict[str, list[Question]] = {"bold": [], "numbered": [], "plain": []}
    for number, line in lines.items():
        if styled := _styled(number, line, lines.get(number - 1, "")):
            unlabelled[styled[0]].append(styled[1])
    for style, questions in unlabelled.items():
        starts = [*(question.start for question in questions), blocks[-1].end]
        answered = [
            question
            for question, end in zip(questions, starts[1:], strict=True)
            if question.opening or any(map(str.strip, text.lines[question.end : end]))
        ]
        # With no mark of any kind, one question after another says that these are no pairs.
        if style == "plain":
            after = ([*filter(str.strip, text.lines[q.end : q.end + 3]), ""][0] for q in answered)
            if sum(not is_question(line) for line in after) < 0.9 * len(questions):
                continue
        # Else it is a checklist, or a procedure with a question among its steps.
        if len(answered) > len(questions) / 3 + 0.5 and (
            style != "numbered" or len(answered) > 2 * _other_steps(lines)
        ):
            found[style] = answered
    return found


def _is_sure(word: str) -> bool:
    """Other single letters also stand for such things as fax, phone and address."""
    return word == "q" or len(word) > 2 or word > "\u2e80"


def _labelled(lines: dict[int, str]) -> Iterator[Question]:
    labels = [(number, label) for number, line in lines.items() if (label := label_of(line))]
    answered = -1
    asking: set[str] = set()
    for at, (number, label) in enumerate(labels):
        if number == answered or label.word not in ANSWER_LABELS:
            continue
        answers = ANSWER_LABELS[label.word]
        first, *inline = _INLINE_ANSWER.split(label.rest, maxsplit=1)
        later, answer = labels[at + 1] if at + 1 < len(labels) else (number, None)
        is_answered_below = answer and answer.word in answers and answer.word != label.word
        may_be_whole = not is_answered_below and _is_sure(label.word)
        if may_be_whole and (on_line := list(_on_one_line(number, label.word, label.rest))):
            yield from on_line
            continue
        if inline and (same := label_of(inline[0])) and same.word in answers:
            question = Question(number, number + 1, first, same.rest)
        elif (
            answer
            and answer.word in answers
            and later - number < 8
            and not (answer.word == label.word and is_question(answer.rest))
        ):
            between = [lines[n].strip() for n in range(number + 1, later) if n in lines]
            question = Question(number, later + 1, " ".join([label.rest, *between]), answer.rest)
        elif is_question(label.rest):
            question = Question(number, number + 1, label.rest)
        else:
            continue
        if is_question(question.title):
            asking.add(label.word)
        if question.title.strip() and (label.word in asking or _is_sure(label.word)):
            answered = question.end - 1
            yield question


def _on_one_line(number: int, word: str, rest: str) -> Iterator[Question]:
    """Reads `Q: … A: …`, also several times over, from after the first label."""

    def label(words: Iterable[str]) -> str:
        either = "|".join(re.escape(form) for w in words for form in (w.capitalize(), w.upper()))
        return rf"(?<=[\s?\uff1f。])(?:\*\*)?(?:{either}) ?\d{{0,4}}(?:\*\*)? ?[:\uff1a](?:\*\*)?"

    answer = re.compile(label(ANSWER_LABELS[word] - {word}))
    question, *others = re.split(f"({label([word])})", rest)
    found = [question]
    for mark, part in zip(others[::2], others[1::2], strict=True):
        if answer.search(part):
            found.append(part)
        else:
            found[-1] += mark + part
    halves = [answer.split(pair, maxsplit=1) for pair in found]
    if all(len(pair) == 2 and pair[0].strip() for pair in halves):
        for asked, said in halves:
            yield Question(number, number + 1, asked.strip(), said.strip())


def _styled(number: int, line: str, before: str) -> tuple[str, Question] | None:
    if line.startswith(("  ", "\t", ">", "|")):
        return None
    line = line.strip()
    marker = NUMBER.match(line) or re.match(r"[-*+] ", line)
    prefix = marker[0] if marker else ""
    rest = line[len(prefix) :]
    prefix = prefix if prefix[:1] not in "-*+" else ""
    if (bold := _BOLD.match(rest[: MAX_QUESTION + 4])) and is_question(bold[2]):
        opening = rest[bold.end() :].lstrip(" :\u2013\u2014")
        if not opening[:1].islower():
            return "bold", Question(number, number + 1, prefix + bold[2], opening)
    if not is_question(rest) or len(rest) > MAX_QUESTION or label_of(line):
        return None
    if prefix:
        return "numbered", Question(number, number + 1, prefix + rest.strip("*_"))
    # Not speech, and not the end of a longer paragraph.
    stands_alone = not before or before.rstrip().endswith((".", "!", "。"))
    is_one_sentence = len(rest) < 160 and not re.search(r"[.!] .*[.!] ", rest)
    if not marker and stands_alone and is_one_sentence and re.match(r"[*_]?[\w¿]", rest):
        return "plain", Question(number, number + 1, rest.strip("*_"))
    return None


def _other_steps(lines: dict[int, str]) -> int:
    """Numbered lines that follow a question in its list, but are none."""
    steps = [line for line in lines.values() if NUMBER.match(line)]
    return sum(
        is_question(one) and not is_question(other) and not re.match(r"1\D", other)
        for one, other in pairwise(steps)
    )


def _rewritten(lines: list[str], span: range, questions: list[Question], level: int) -> list[str]:
    starts = [*(question.start for question in questions), span.stop]
    result = lines[span.start : starts[0]]
    least = 0
    in_topic = False
    for question, end in zip(questions, starts[1:], strict=True):
        while result and not result[-1].strip():
            result.pop()
        # A bold line between two pairs is the topic of those below it.
        topic = _BOLD.fullmatch(result[-1].strip()) if len(result) > least else None
        if topic and len(topic[2]) < 60 and topic[2][-1].isalpha() and (in_topic or not least):
            result[-1:], in_topic = ["", heading(level, topic[2])], True
        result += ["", heading(level + in_topic, question.title), ""]
        least = len(result) + 1
        rest = lines[question.end : end]
        # In a list, the answer is indented under its question.
        indent = next((len(line) - len(line.lstrip()) for line in rest if line.strip()), 0)
        below = "\n".join(line[:indent].lstrip() + line[indent:] for line in rest)
        result += f"{plain.escape(question.opening)}\n{below}".strip("\n").split("\n")
    return [*result, ""]


def _with_tables(lines: list[str], span: range, blocks: list[Block], level: int) -> list[str]:
    result: list[str] = []
    done = span.start
    for block in blocks:
        if block.kind == "table_open" and (
            pairs := pair_tables.as_headings(lines[block.start : block.end], level)
        ):
            # An empty heading keeps what follows the table out of its last answer.
            closing = [] if block is blocks[-1] else ["", heading(level, "")]
            result += [*lines[done : block.start], "", *pairs, *closing]
            done = block.end
    return result + lines[done : span.stop]
