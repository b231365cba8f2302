"""Couples as they were observed: their ages, histories, years and covariates."""
