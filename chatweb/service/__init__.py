"""chatweb as a process of its own: its environment, server and commands."""
