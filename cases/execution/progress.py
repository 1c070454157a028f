"""This module shows the progress of a run, and the time remaining, on standard error."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

ProgressCallback = Callable[[float], Any]  # It is called with the fraction that is done.
Progress = bool | ProgressCallback  # True asks for a progress bar.

SECONDS_BETWEEN_LINES = 30


@contextlib.contextmanager
def progress_bar(wanted: Progress, label: str) -> Iterator[ProgressCallback | None]:
    """Yield a function to call with the fraction that is done, or None if `wanted` is false.

    If `wanted` is a function, it is yielded itself. Otherwise a terminal or a notebook gets a bar,
    and a log file gets lines of text.
    """
    if callable(wanted):
        yield wanted
    elif not wanted:
        yield None
    elif not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield _log_lines(label)
    else:
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True)
        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            progress.TextColumn("remaining"),
        )
        with progress.Progress(
            *columns, console=console, transient=True, refresh_per_second=4
        ) as bar:
            task = bar.add_task("starting (the first run compiles the solver)", total=None)
            yield lambda share: bar.update(task, description=label, total=1.0, completed=share)


def _log_lines(label: str) -> ProgressCallback:
    """Return a function that prints the progress as a line of text, at most twice a minute."""
    last: list[float] = []  # the time of the latest line, and the fraction done by then

    def advance(share: float) -> None:
        now = time.monotonic()
        if last and now < last[0] + SECONDS_BETWEEN_LINES:
            return
        line = f"{label}: {share:.0%} done"
        if last and share > last[1]:
            seconds = min((now - last[0]) * (1 - share) / (share - last[1]), 1e12)
            line += f", {datetime.timedelta(seconds=round(seconds))} remaining"
        print(line, file=sys.stderr, flush=True)
        last[:] = now, share

    return advance
