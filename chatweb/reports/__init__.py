"""What the counts say about a chat."""
