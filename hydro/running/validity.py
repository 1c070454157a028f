"""Where the theory stops being trustworthy."""

KNUDSEN_LIMIT = 1.0
