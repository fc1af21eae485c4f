from .conversation import Conversation, Handle, PostRecord, StoredMessage, with_its_session
from .upload import Upload

__all__ = ["Conversation", "Handle", "PostRecord", "StoredMessage", "Upload", "with_its_session"]
