"""Reads a variable the same way from the environment, from `NAME_FILE` and from `.env`."""

import io
import logging
import os
import re
from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured
from environ.fileaware_mapping import FileAwareMapping

BOM = "\ufeff"
# As in a shell and in Compose, a comment starts after a space and outside quotes.
_LINE = re.compile(r"""(?:export\s+)?(\w+)\s*=(\s*'.*?'|\s*".*?"|.*?)(?:\s+#.*)?""", re.ASCII)
_FORMER_LINE = re.compile(r"(?:export )?\w+=", re.ASCII)

log = logging.getLogger(__name__)
_from_dotenv: set[str] = set()


class _Trimmed(FileAwareMapping):  # type: ignore[misc]
    def __getitem__(self, name: str) -> str:
        path = self.env.get(f"{name}_FILE", "").strip()
        value: str = _read(Path(path), f"{name}_FILE") if path else self.env[name]
        return value.removeprefix(BOM).strip()


class _Env(environ.Env):  # type: ignore[misc]
    ENVIRON = _Trimmed()

    def get_value(self, var: str, cast: Any = None, *args: Any, **kwargs: Any) -> Any:
        """django-environ takes any `$…` for another variable's name, and drops it if none is."""
        value = self.ENVIRON.get(self.prefix + var, "")
        if value.startswith("$") and value[1:] not in self.ENVIRON:
            return self.parse_value(value, cast)
        try:
            return super().get_value(var, cast, *args, **kwargs)
        except RecursionError:
            raise ImproperlyConfigured(f"{var} refers to itself. Give it a value.") from None


env = _Env()


def read_dotenv() -> None:
    """Variables that are already set win over the file."""
    assignments = []
    for position, line in enumerate(map(str.strip, _dotenv_lines()), 1):
        if match := _LINE.fullmatch(line):
            assignments.append(f"{match[1]}={match[2].strip()}")
        elif line and not line.startswith("#"):
            # Without the line itself, which may hold a secret.
            log.warning("Line %d of .env is ignored, since it is not NAME=value.", position)
    before = set(os.environ)
    env.read_env(io.StringIO("\n".join(assignments)))
    _from_dotenv.update(os.environ.keys() - before)


def flag(name: str) -> bool:
    value = env.str(name, "").lower()
    if value not in ("", "0", "false", "no", "off", "1", "true", "yes", "on"):
        raise ImproperlyConfigured(f"{name} must be true or false, not {value!r}.")
    return value in ("1", "true", "yes", "on")


def items(name: str) -> list[str]:
    return split(env.str(name, ""))


def split(value: str) -> list[str]:
    return [item.strip() for item in re.split("[,\n]", value) if item.strip()]


def number(name: str, default: float) -> float:
    value = env.str(name, "")
    try:
        parsed = float(value) if value else default
    except ValueError:
        raise ImproperlyConfigured(f"{name} must be a number, not {value!r}.") from None
    if not parsed >= 0:
        raise ImproperlyConfigured(f"{name} must be 0 or more, not {value!r}.")
    return parsed


def former_reading(name: str) -> str:
    """What release 0.1 made of the variable, and so what stored data may depend on."""

    class Former(environ.Env):  # type: ignore[misc]
        ENVIRON = FileAwareMapping({k: v for k, v in os.environ.items() if k not in _from_dotenv})

    try:
        Former.read_env(io.StringIO("\n".join(filter(_FORMER_LINE.match, _dotenv_lines()))))
        return str(Former().str(name, ""))
    except (OSError, RecursionError):  # it did not start, so it stored nothing
        return ""


def _dotenv_lines() -> list[str]:
    path = Path(".env")
    return _read(path, ".env").removeprefix(BOM).splitlines() if path.is_file() else []


def _read(path: Path, name: str) -> str:
    try:
        return path.read_text("utf-8")
    except OSError as error:
        raise ImproperlyConfigured(f"{name} cannot be read: {error}") from None
    except UnicodeDecodeError:
        raise ImproperlyConfigured(f"{name} cannot be read: {path} is not UTF-8 text.") from None
