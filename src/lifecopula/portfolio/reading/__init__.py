"""From a book's cells to checked ages, dates, sexes and terms."""
