"""indigo.ai's Chat API."""

from .adapter import Indigo

__all__ = ["Indigo"]
