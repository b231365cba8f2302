"""Fitting laws to tables, copulas to complete data, and joint models to censored couples."""
