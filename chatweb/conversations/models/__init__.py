from .case import Case, Details, Line, Term
from .conversation import Conversation, Handle, PostRecord, StoredMessage, with_its_session
from .upload import Upload

__all__ = [
    "Case",
    "Conversation",
    "Details",
    "Handle",
    "Line",
    "PostRecord",
    "StoredMessage",
    "Term",
    "Upload",
    "with_its_session",
]
