"""Tells the owner's own systems what happens in chats."""
