"""What every fit shares: the search, its results and their intervals."""
