"""A PDF as Markdown. It holds only placed letters, so its structure is inferred from the layout."""
