"""Where the cells of a bed with an open top belong."""
