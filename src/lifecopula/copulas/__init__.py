"""Dependence models: the interface, the registry and the built-in families."""
