"""The cells of a box: where they lie, how they are graded, and how fields move between grids."""
