"""A progress bar with the time remaining, on standard error."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

Advance = Callable[[float], Any]  # is told the share that is done
Progress = bool | Advance  # true for a bar

SECONDS_BETWEEN_LINES = 30


@contextlib.contextmanager
def progress_bar(wanted: Progress, label: str) -> Iterator[Advance | None]:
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


def _log_lines(label: str) -> Advance:
    """For a batch job's log: a line at the start, and then now and again."""
    last: list[float] = []  # the time and the share of the latest line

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
