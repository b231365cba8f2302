"""Errors, input checks and numerical tools that every layer uses."""
