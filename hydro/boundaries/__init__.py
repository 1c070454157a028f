"""This package has the kinds of boundary: periodic sides, walls and the open top of a bed."""
