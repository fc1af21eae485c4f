"""The work of the process that holds a conversation's lease."""
