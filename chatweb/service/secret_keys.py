"""The key that encrypts, and every other key that stored data may have been written under."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Callable
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from .variables import BOM, env, former_reading, split

GENERATED = "secret_key"


def current(directory: Path) -> str:
    if key := env.str("SECRET_KEY", ""):
        return str(key)
    if env.str("SECRET_KEY_FILE", ""):
        raise ImproperlyConfigured("SECRET_KEY_FILE names an empty file. Fill it, or unset it.")
    return generated_secret(directory / GENERATED, lambda: secrets.token_urlsafe(48))


def fallbacks(directory: Path) -> list[str]:
    """Only what the current key does not open is tried with these."""
    listed, formerly_listed = (
        env.str("SECRET_KEY_FALLBACKS", ""),
        former_reading("SECRET_KEY_FALLBACKS"),
    )
    # A key may hold commas, so each line and the whole value count as well.
    given = [*split(listed), *map(str.strip, listed.splitlines()), listed]
    given.append(env.str("SECRET_KEY", ""))
    keys = [*given, former_reading("SECRET_KEY"), *split(formerly_listed), formerly_listed]
    # It was in use for as long as SECRET_KEY was unset, or was dropped for its `$`.
    if (directory / GENERATED).exists():
        keys.append(generated_secret(directory / GENERATED))
    # Release 0.1 kept a key file's byte order mark and final newline.
    keys += [start + key + end for key in given if key for start in ("", BOM) for end in ("", "\n")]
    unwanted = ("", current(directory))
    return [key for key in dict.fromkeys(keys) if key not in unwanted]


def generated_secret(path: Path, make: Callable[[], str] = secrets.token_urlsafe) -> str:
    """The secret kept in `path`. Processes that start together end up with the same one."""
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
                draft.write(make())
                draft.flush()
                os.fsync(draft.fileno())
                with contextlib.suppress(FileExistsError):
                    os.link(draft.name, path)
        return path.read_text().strip()
    except OSError as error:
        raise ImproperlyConfigured(f"{path} cannot be read or made: {error}") from None
