"""Where the theory stops being trustworthy."""

KNUDSEN_LIMIT = 1.0
# Of the mean Knudsen number plus the gap below, in a gas that its box feeds. It was chosen on the
# even seeds of `benchmarks random_layers`, a fifth below the least at which one was 20% off.
LARGEST_DOUBT = 0.18
# The same, by `benchmarks open_beds`, between a vibrating floor and an open top. There the mean
# leaves out free flight, and so stays small.
LARGEST_DOUBT_IF_OPEN = 0.085
LARGEST_THETA_GAP = 0.15  # between the dissipation with the cooling and with the driven θ
SOFTEST_SHAKER = 0.8  # the restitution of a vibrating wall
LARGEST_AMPLITUDE = 0.25  # of the mean free path at that wall
# The next six were chosen with `benchmarks containers`. Five are the least sizes of a box's side.
FEWEST_DIAMETERS, FEWEST_PERIODIC_DIAMETERS = 8.0, 4.0
FEWEST_FREE_PATHS = 2.0  # between walls
FREE_PATHS_PER_LOSS = 10.0  # times 1 − e, in a gas that cools between walls with the restitution e
SHORTEST_WAVE = 8.0  # in mean free paths, on a periodic axis
LARGEST_PULL = 0.01  # of a wall on the grains, over their weight
HOTTEST_THETA = 10.0  # beyond it the spin follows the translation too slowly for one temperature
