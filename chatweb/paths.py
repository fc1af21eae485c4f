"""Where the files that are not Python live: inside the package in a wheel, beside it in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

DOCS = ROOT / "docs"
STATIC = ROOT / "static"
