"""E-mail: alerts for staff, and replies that a visitor has not read."""
