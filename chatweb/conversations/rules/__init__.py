"""What may happen in a conversation. No input or output."""
