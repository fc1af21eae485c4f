"""One adapter per vendor, and what they share. No ORM."""
