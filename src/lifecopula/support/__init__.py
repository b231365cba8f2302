"""Errors, checks of arguments and immutable values."""
