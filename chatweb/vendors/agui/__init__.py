"""Agents that speak AG-UI."""

from .adapter import AgUi

__all__ = ["AgUi"]
