"""Which embedding model the settings ask for. Imports nothing heavy."""

import functools
import hashlib
from importlib.util import find_spec

from chatweb.conf import conf

DEFAULT_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
# Between a server's address and the model's name there.
AT = " at "


def wanted() -> str:
    """The model's full name, or "" if search goes by words alone."""
    if why_none():
        return ""
    if conf.EMBEDDING_URL:
        return f"{conf.EMBEDDING_MODEL}{AT}{conf.EMBEDDING_URL}"
    return conf.EMBEDDING_MODEL or DEFAULT_MODEL


def why_none() -> str:
    if conf.EMBEDDING_MODEL.lower() == "none":
        return "CHATWEB_EMBEDDING_MODEL is none."
    if conf.EMBEDDING_URL and not conf.EMBEDDING_MODEL:
        return "CHATWEB_EMBEDDING_URL needs the model's name in CHATWEB_EMBEDDING_MODEL."
    if not _installed("numpy" if conf.EMBEDDING_URL else "onnxruntime"):
        return "The meaning extra is missing. In chatweb's folder: pip install '.[meaning]'"
    return ""


def digest(model: str) -> int:
    return int.from_bytes(hashlib.sha256(model.encode()).digest()[:8], signed=True)


@functools.cache
def _installed(module: str) -> bool:
    return find_spec(module) is not None
