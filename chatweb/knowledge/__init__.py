"""Collections of documents, and full-text search in them."""
