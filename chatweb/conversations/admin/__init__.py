from . import transcripts, trials

__all__ = ["transcripts", "trials"]
