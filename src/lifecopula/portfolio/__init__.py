"""What users call on a book: its columns, values and projection."""
