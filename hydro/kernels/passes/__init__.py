"""This package has the loops over a tile, which `right_hand_side` calls in turn."""
