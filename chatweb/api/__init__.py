"""The Open-Indexer-compatible REST API."""
