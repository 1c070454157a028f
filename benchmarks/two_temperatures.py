"""Time a dense stage with two temperatures relative to one, and measure its memory in 3D."""

import functools

from benchmarks.harness import interleaved, ratio
from benchmarks.sizes import bytes_per_cell
from benchmarks.workload import cell_rate

SECONDS, ROUNDS = 0.7, 9
GASES: dict[str, dict[str, object]] = {
    "no sliding": {"temperatures": 2},
    "friction 0.1": {"temperatures": 2, "friction": 0.1},
    "friction 1, in a bath": {"friction": 1.0, "bath": {"drag": 0.01}},
}


def main() -> None:
    print("| grid |", " | ".join(GASES), "|\n|---" + "|---" * len(GASES) + "|")
    for cells in (256, 256), (64, 64, 64):
        contenders = {
            name: functools.partial(cell_rate, cells, 1, SECONDS, True, GASES.get(name))
            for name in ("one", *GASES)
        }
        # The first round compiles.
        rates = {key: values[1:] for key, values in interleaved(ROUNDS + 1, contenders).items()}
        costs = (ratio(rates["one"], rates[name]) for name in GASES)
        print(f"| {cells} |", " | ".join(costs), "|", flush=True)
    for side in 128, 192:
        peak = bytes_per_cell((side,) * 3, True, GASES["friction 0.1"])
        print(f"\nPeak memory at {side}^3: {peak:.0f} bytes a cell")
