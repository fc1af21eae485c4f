from typing import Literal

import msgspec

from chatweb.events.blocks import InputMode

Problem = Literal["too_large", "type", "encrypted", "scanned", "broken", "encoding"]


class FileProblem(Exception):
    def __init__(self, problem: Problem, message: str) -> None:
        super().__init__(message)
        self.problem: Problem = problem


class ReadFile(msgspec.Struct):
    """For a document, `data` is Markdown in UTF-8."""

    kind: InputMode
    media_type: str
    data: bytes


class Failure(msgspec.Struct):
    problem: Problem
    message: str


def encrypted() -> FileProblem:
    return FileProblem("encrypted", "The file is protected by a password. Save a copy without it.")


def too_long(max_characters: int) -> FileProblem:
    return FileProblem("too_large", f"The document has over {max_characters} characters.")
