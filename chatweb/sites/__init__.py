"""Imports a website into a collection, and keeps it fresh."""
