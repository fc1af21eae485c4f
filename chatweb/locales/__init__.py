"""The widget's words, in JSON files by language. All but English are machine-translated.

Those of handoff and forms lie apart, so that the widget loads their English only when needed.
"""

import functools
import json
from collections.abc import Iterable
from pathlib import Path

from django.conf.locale import LANG_INFO

_FOLDER = Path(__file__).parent
_RIGHT_TO_LEFT = ("ar", "fa", "he")
_ALIASES = {"no": "nb", "nn": "nb", "iw": "he", "pt": "pt-BR"}


@functools.cache
def available() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


@functools.cache
def strings(language: str, handoff: bool = True) -> dict[str, str]:
    folders = [_FOLDER, _FOLDER / "forms", *[_FOLDER / "handoff"] * handoff]
    files = (folder / f"{language}.json" for folder in folders)
    return {k: v for file in files for k, v in json.loads(file.read_text("utf-8")).items()}


def names() -> list[tuple[str, str]]:
    """Each language's code and English name."""
    django_codes = {"zh": "zh-hans"}
    infos = {code: LANG_INFO[django_codes.get(code, code.lower())] for code in available()}
    return sorted(
        ((code, str(info["name"])) for code, info in infos.items()), key=lambda pair: pair[1]
    )


def match(wish: str) -> str | None:
    """Our language for a tag such as `de-AT` or `pt_br`, if we have one."""
    known = {name.lower(): name for name in available()}
    parts = wish.strip().lower().replace("_", "-").split("-", 5)
    for length in range(len(parts), 0, -1):
        tag = "-".join(parts[:length])
        if found := known.get(_ALIASES.get(tag, tag).lower()):
            return found
    return None


def choose(wishes: Iterable[str]) -> str:
    return next(filter(None, map(match, wishes)), "en")


def is_right_to_left(language: str) -> bool:
    return language in _RIGHT_TO_LEFT
