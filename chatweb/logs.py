"""The name under which projects import the log formatter."""

from .service.logs import Formatter

__all__ = ["Formatter"]
