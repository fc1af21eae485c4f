"""Where the files that are not Python live: inside the package in a wheel, beside it in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

DOCS = _ROOT / "docs"
STATIC = _ROOT / "static"
TEMPLATES = _ROOT / "templates"
