"""This package describes the cells of a box, their stretching, and the transfer between grids."""
