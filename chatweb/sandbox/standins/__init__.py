"""Strict stand-ins for the vendors, written from their documentation.

They share no code with the adapters, and the import linter holds them to that.
"""
