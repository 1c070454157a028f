"""Measure the cells per second of a stage on one thread, beside SharpClaw's inviscid WENO5."""

from benchmarks.harness import install_peer, interleaved, ratio, run_peer, spread
from benchmarks.workload import cell_rate


def sharpclaw(riemann_solver: str) -> float:
    return float(run_peer("sharpclaw_rate.py", 256, 4, riemann_solver)["rate"])


def main() -> None:
    install_peer("clawpack")
    cell_rate((32, 32))  # compile
    rates = interleaved(
        5,
        {
            "SharpClaw 256^2, Roe": lambda: sharpclaw("euler_4wave_2D"),
            "roughgas 256^2": lambda: cell_rate((256, 256)),
            "SharpClaw 256^2, HLLE": lambda: sharpclaw("euler_hlle_2D"),
            "roughgas 64^3": lambda: cell_rate((64, 64, 64)),
        },
    )
    best = list(map(max, rates["SharpClaw 256^2, Roe"], rates["SharpClaw 256^2, HLLE"]))
    print("| | million cells/s per stage | over SharpClaw's best |\n|---|---|---|")
    for name, values in rates.items():
        print(f"| {name} | {spread(value / 1e6 for value in values)} | {ratio(values, best)} |")
