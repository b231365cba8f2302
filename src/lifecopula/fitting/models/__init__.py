"""The models that are fitted to couples, and the results of such a fit."""
