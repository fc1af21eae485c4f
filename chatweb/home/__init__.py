"""The owner's first page, and the admin's navigation."""
