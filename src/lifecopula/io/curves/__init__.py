"""Reading curves of interest."""
