"""Which embedding model the settings ask for. Imports nothing heavy."""

import functools
import hashlib
from importlib.util import find_spec

from yarl import URL

from chatweb.conf import conf

DEFAULT_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
# Between a server's address and the model's name there.
AT = " at "


def wanted() -> str:
    """The model's full name, or "" if search goes by words alone."""
    if why_none():
        return ""
    if conf.EMBEDDING_URL:
        return f"{conf.EMBEDDING_MODEL}{AT}{address()}"
    return conf.EMBEDDING_MODEL or DEFAULT_MODEL


def address() -> str:
    """The server's, without what may be a secret, since a model's name is stored and shown."""
    return str(URL(conf.EMBEDDING_URL).with_user(None).with_query(None).with_fragment(None))


def why_none() -> str:
    if conf.EMBEDDING_MODEL.lower() == "none":
        return "CHATWEB_EMBEDDING_MODEL is none."
    if conf.EMBEDDING_URL and not conf.EMBEDDING_MODEL:
        return "CHATWEB_EMBEDDING_URL needs the model's name in CHATWEB_EMBEDDING_MODEL."
    if "://" in conf.EMBEDDING_MODEL:
        return "CHATWEB_EMBEDDING_MODEL takes a name. An address goes in CHATWEB_EMBEDDING_URL."
    if conf.EMBEDDING_URL and not _is_address(conf.EMBEDDING_URL):
        return "CHATWEB_EMBEDDING_URL is no valid address that starts with https:// or http://."
    if not _installed("numpy" if conf.EMBEDDING_URL else "onnxruntime"):
        return "The meaning extra is missing. In chatweb's folder: pip install '.[meaning]'"
    return ""


def digest(model: str) -> int:
    return int.from_bytes(hashlib.sha256(model.encode()).digest()[:8], signed=True)


def _is_address(text: str) -> bool:
    try:
        url = URL(text)
        return url.scheme in ("http", "https") and bool(url.host)
    except ValueError:
        return False


@functools.cache
def _installed(module: str) -> bool:
    return find_spec(module) is not None
