"""Time implicit steps on two threads, and `modes` and `onset` on two cores."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import roughgas
from benchmarks.harness import command_seconds, interleaved, ratio, spread
from benchmarks.workload import timed_case

ROUNDS = 11
ANALYSES = (
    ["onset", "shaken-convection", "--vary", "gas.alpha", "--between", "0.95", "0.999"],
    ["modes", "shaken-convection", *(f"--wavelength={length}" for length in range(40, 300, 6))],
)


def implicit_steps() -> None:
    case = timed_case((256, 256), 600.0)
    case["run"] |= {"method": "implicit", "until_s": 2.0}
    fields = []

    def seconds(threads: int) -> float:
        run = roughgas.run(case, threads=threads)
        fields.append(run["T"].values)
        return float(run.attrs["stepping_seconds"])

    one, two = interleaved(ROUNDS, {n: functools.partial(seconds, n) for n in (1, 2)}).values()
    is_same = all(np.array_equal(fields[0], other) for other in fields)
    print(f"Implicit steps on 256², two threads over one: {ratio(one, two)}; same bits: {is_same}")


def seconds_of(copies: int, *arguments: str) -> float:
    """Run several copies of a command at once, and return the time of the slowest."""
    with ThreadPoolExecutor(copies) as pool:
        return max(pool.map(lambda _: command_seconds(*arguments), range(copies)))


def analysis(arguments: list[str]) -> None:
    contenders = {
        "one thread": functools.partial(seconds_of, 1, *arguments, "--threads", "1"),
        "all cores": functools.partial(seconds_of, 1, *arguments),
        "two at once": functools.partial(seconds_of, 2, *arguments),
    }
    command_seconds(*arguments)  # compile
    alone, *others = interleaved(3, contenders).values()
    print(f"`{arguments[0]}` on one thread: {spread(alone)} s")
    for name, seconds in zip(list(contenders)[1:], others, strict=True):
        print(f"Time of {name}, over that: {ratio(seconds, alone)}")


def main() -> None:
    implicit_steps()
    for arguments in ANALYSES:
        analysis(arguments)
