"""Reading files of couples."""
