"""The manual's Markdown, as the tests need it."""

import re
from typing import NamedTuple

from markdown_it import MarkdownIt

from chatweb import paths

PAGES = {
    str(path.relative_to(paths.ROOT)): path.read_text()
    for path in (
        paths.ROOT / "README.md",
        paths.ROOT / "CONTRIBUTING.md",
        *sorted(paths.DOCS.glob("*.md")),
    )
}
SHELLS = {"sh", "bash", "shell", "zsh", "console"}
# So that leaving the language out does not hide a block from the tests.
COMMAND = re.compile(
    r"^(\$ |\w+=\S* )*(chatweb|curl|api|pip|python3?|sudo|docker|export|\S*(scripts|bench|bin)/\S+)( |$)",
    re.MULTILINE,
)


class Block(NamedTuple):
    page: str
    line: int
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"


def shell_blocks(page, markdown):
    return [
        Block(page, token.map[0] + 1, token.content)
        for token in MarkdownIt().parse(markdown)
        if token.type in ("fence", "code_block")
        and (token.info.split()[0] in SHELLS if token.info else COMMAND.search(token.content))
    ]
