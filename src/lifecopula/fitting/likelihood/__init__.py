"""The likelihood of couples, from a copula alone up to imperfect records."""
