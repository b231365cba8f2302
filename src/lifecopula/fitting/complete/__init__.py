"""Fitting a copula to complete data, through their ranks."""
