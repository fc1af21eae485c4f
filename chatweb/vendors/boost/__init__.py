"""boost.ai's Chat API v2."""

from .adapter import Boost

__all__ = ["Boost"]
