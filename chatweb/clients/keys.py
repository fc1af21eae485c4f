"""Access keys and API keys: long random strings, looked up by their hash."""

import hashlib
import string

from django.utils.crypto import get_random_string


def generate(prefix: str) -> str:
    return prefix + get_random_string(55, string.ascii_lowercase + string.digits)


def digest(key: str) -> str:
    # The keys are random, so a slow password hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
