"""Where the theory stops being trustworthy."""

DILUTE_LIMIT = 0.1  # volume fraction
KNUDSEN_LIMIT = 1.0
