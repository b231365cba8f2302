"""A file for each family, its compiled formulas included. The registry finds them here."""
