"""Probabilities with their complements, quadrature, vector maths, and loading compiled code."""
