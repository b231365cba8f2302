"""Legs, horizons, blocks and threads. It knows nothing of policies or DataFrames."""
