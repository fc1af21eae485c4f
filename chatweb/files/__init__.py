"""Reads files that people upload: checks their type by content, and makes Markdown of documents."""
