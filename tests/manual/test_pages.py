"""What the manual says about the code, held against the code."""

import ast
import re

from django.core.management import get_commands, load_command_class

from chatweb import paths

from .pages import PAGES

SOURCES = sorted((paths.ROOT / "chatweb").rglob("*.py"))


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)", PAGES["docs/README.md"]))
    assert {page.name for page in paths.DOCS.glob("*.md")} - listed == {"README.md"}


def test_troubleshooting_quotes_real_messages():
    texts = [
        node.value
        for source in SOURCES
        for node in ast.walk(ast.parse(source.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    for path in (
        paths.ROOT / "chatweb/locales/en.json",
        *paths.ROOT.glob("widget/src/loader/*.ts"),
    ):
        texts.append(path.read_text())
    known = "\n".join(texts)
    _, symptoms = PAGES["docs/troubleshooting.md"].split("\n## ", 1)
    quotes = re.findall("“(.*?)”", " ".join(symptoms.split()))
    assert len(quotes) > 20
    parts = [part.strip() for quote in quotes for part in quote.split("…")]
    assert [part for part in parts if part not in known] == []


def test_commands_that_are_named_in_a_sentence_exist():
    named = re.findall(r"`chatweb ([a-z_]+)([^`]*)`", "\n".join(PAGES.values()))
    assert named
    for name, arguments in named:
        parser = load_command_class(get_commands()[name], name).create_parser("chatweb", name)
        for flag in re.findall(r"--[\w-]+", arguments):
            assert flag in parser.format_help(), (name, flag)


def test_every_variable_of_the_server_is_explained():
    read = re.findall(r'\(\s*"(CHATWEB_\w+)"', (paths.ROOT / "chatweb/settings.py").read_text())
    explained = re.findall(r"CHATWEB_\w+", PAGES["docs/environment.md"])
    # `chatweb demo` sets that one itself.
    assert set(read) - set(explained) == {"CHATWEB_DEMO"}


def test_every_picture_is_shown_with_a_description_and_they_stay_small():
    shown = re.findall(r"!\[([^\]]*)\]\((?:docs/)?([^)]+)\)", "\n".join(PAGES.values()))
    pictures = list(paths.DOCS.glob("*.png"))
    assert {picture.name for picture in pictures} <= {name for _, name in shown}
    assert [name for description, name in shown if not description] == []
    # The wheel ships them.
    assert sum(picture.stat().st_size for picture in pictures) < 800_000
