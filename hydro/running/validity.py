"""Where the theory stops being trustworthy."""

KNUDSEN_LIMIT = 1.0
LARGEST_THETA_GAP = 0.15  # between the dissipation with the cooling and with the driven θ
SOFTEST_SHAKER = 0.8  # the restitution of a vibrating wall
LARGEST_AMPLITUDE = 0.25  # of the mean free path at that wall
HOTTEST_THETA = 10.0  # beyond it the spin follows the translation too slowly for one temperature
