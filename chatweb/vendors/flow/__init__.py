"""Flow.ai's WebSocket API."""

from .adapter import Flow

__all__ = ["Flow"]
