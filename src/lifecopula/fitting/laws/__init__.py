"""Fitting a mortality law to a table, or to deaths and exposures."""
