"""This package describes the cells of a box, their grading, and the transfer between grids."""
