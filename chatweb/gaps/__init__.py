"""Questions that the bot missed, and the answers that owners write for them."""
