from . import transcripts

__all__ = ["transcripts"]
