"""Encryption at rest, under keys derived from SECRET_KEY and its fallbacks."""

import functools
import hmac
import os
from typing import Any

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.conf import settings
from django.utils.crypto import salted_hmac

# Stored form: this version byte, a 12-byte nonce, then AES-256-GCM ciphertext and tag.
_VERSION = b"\x01"
_NONCE_BYTES = 12


class LostKey(Exception):
    def __init__(self) -> None:
        super().__init__(
            "Stored data cannot be decrypted, because SECRET_KEY is not the one it was written "
            "with. Restore that key, or add it to SECRET_KEY_FALLBACKS."
        )


def encrypt(data: bytes) -> bytes:
    nonce = os.urandom(_NONCE_BYTES)
    return _VERSION + nonce + _cipher(settings.SECRET_KEY).encrypt(nonce, data, _VERSION)


def decrypt(sealed: bytes | memoryview) -> bytes:
    # A view, since a slice of an upload would be a copy of it.
    sealed = memoryview(sealed)
    version, nonce, body = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
    for secret in (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS):
        try:
            return _cipher(secret).decrypt(nonce, body, version)
        except InvalidTag:
            continue
    raise LostKey


def seal(value: object) -> bytes:
    return encrypt(msgspec.json.encode(value))


def unseal(sealed: bytes | memoryview, shape: Any = Any) -> Any:
    return msgspec.json.decode(decrypt(sealed), type=shape)


def digest(purpose: str, text: str) -> str:
    """For what only needs comparing. It changes with SECRET_KEY."""
    keyed = _keyed(purpose, settings.SECRET_KEY).copy()
    keyed.update(text.encode())
    return keyed.hexdigest()


@functools.cache
def _keyed(purpose: str, secret: str) -> hmac.HMAC:
    return salted_hmac(purpose, "", secret, algorithm="sha256")


@functools.cache
def _cipher(secret: str) -> AESGCM:
    return AESGCM(HKDF(SHA256(), 32, salt=None, info=b"chatweb at rest").derive(secret.encode()))
