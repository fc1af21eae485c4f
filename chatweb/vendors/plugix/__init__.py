"""Plugix's Chat API."""

from .adapter import Plugix

__all__ = ["Plugix"]
