"""Where the cells are, and who holds them."""
