"""What a book can say: its columns, their headers, and the products that use them."""
