"""Reading and writing files: tables, couples, portfolios and saved models."""
