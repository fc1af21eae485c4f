"""Turns texts into vectors, by a local model in a process of its own or by a server. No Django."""
