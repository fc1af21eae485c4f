"""Runs turns: order, limits, the transcript and fan-out."""
