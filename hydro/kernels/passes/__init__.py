"""This package has the loops (passes) over a box of cells that make up the right-hand side."""
