"""A visitor's conversations, as the widget lists them."""

from datetime import datetime

from .blocks import Wire


class ListedConversation(Wire):
    id: str
    title: str
    # When the visitor or the site's server last wrote in it.
    time: datetime
    # The id of the last message that is not the visitor's, and whether the site posted that.
    newest: str | None
    unprompted: bool


class ConversationList(Wire):
    """Newest first, without empty ones."""

    conversations: list[ListedConversation]
