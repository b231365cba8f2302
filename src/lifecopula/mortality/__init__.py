"""Mortality of one life: laws, life tables and decrement tables."""
