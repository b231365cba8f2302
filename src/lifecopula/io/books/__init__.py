"""Reading books of policies."""
