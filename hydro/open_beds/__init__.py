"""This package places the cells of a bed with an open top, and finds its steady state."""
