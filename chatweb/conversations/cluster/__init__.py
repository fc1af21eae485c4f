"""Which process acts on a conversation, and how the others keep up."""
