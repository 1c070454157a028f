"""This module decides whether a run starts a new file, resumes one or overwrites one."""

import contextlib
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

from closure import InputError
from hydro.parallel.ranks import Ranks
from hydro.storage.checkpoint import GROUP, Checkpoint, load_checkpoint
from hydro.storage.dataset import Header
from hydro.storage.journal import Journal
from hydro.storage.netcdf import opened
from hydro.storage.packing import read_header

# The same case would stop again for these reasons, so resuming it takes no further step.
FINAL_REASONS = (
    "completed",
    "close_packing",
    "density_contrast",
    "steady_state",
    "settled",
    "frozen",
    "closure_invalid",
)


class Destination:
    """A `Destination` is the file that a run writes, with any earlier run that it resumes."""

    def __init__(
        self,
        path: Path,
        ranks: Ranks,
        *,
        resume: bool = False,
        overwrite: bool = False,
        is_temporary: bool = False,
    ) -> None:
        self.path, self.ranks, self.is_temporary = path, ranks, is_temporary
        self._resume, self._overwrite = resume, overwrite
        self.journal = Journal(path)
        self.earlier: Header | None = None  # `locked` sets this if there is a run to resume.

    @classmethod
    @contextlib.contextmanager
    def temporary(cls) -> Iterator["Destination"]:
        """Yield a destination in a temporary folder, for a result that is loaded into memory."""
        with tempfile.TemporaryDirectory(prefix="roughgas-") as folder:
            yield cls(Path(folder) / "run.nc", Ranks(), is_temporary=True)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the result against other writers, and set `earlier` if there is a run to resume."""
        with contextlib.ExitStack() as stack:

            def claim() -> Header | None:
                stack.enter_context(self.journal.locked(self.is_temporary))
                return self._find_earlier()

            self.earlier = self.ranks.on_root(claim)
            yield

    def repeats(self, case: str) -> bool:
        """Return whether `case` has the resumed run's settings, apart from any wall-clock limit."""
        if self.earlier is None:
            return False
        before, now = map(tomllib.loads, (self.earlier.attrs["case"], case))
        for tables in before, now:
            tables["run"].pop("stop_wall_seconds", None)
        return before == now

    def is_finished(self, case: str) -> bool:
        """Return whether the output file holds a finished run with the settings in `case`."""
        has_ended = self.earlier is not None and self.earlier.attrs["stop_reason"] in FINAL_REASONS
        return has_ended and self.repeats(case) and not self.ranks.on_root(self.journal.exists)

    def saved_checkpoint(self, earlier: Header) -> Checkpoint:
        """Load the checkpoint of the run to resume, from its working folder or its final file."""
        journal = self.journal
        if not journal.exists():
            return load_checkpoint(journal.result, earlier.cells)
        saved = load_checkpoint(journal.checkpoint, earlier.cells)
        journal.check_complete(earlier, saved.frames, saved.samples)
        return saved

    def _find_earlier(self) -> Header | None:
        """Return the grid and attributes of the run to resume, or None for a fresh start."""
        journal = self.journal
        if self._overwrite or not (journal.exists() or journal.result.exists()):
            return None
        if not self._resume:
            state = "has an unfinished run" if journal.exists() else "exists"
            raise InputError(
                f"output = {self.path}: {state}; use --resume to continue it, --overwrite to "
                "replace it, or -o for another name"
            )
        from hydro.storage.reading import open_result

        with open_result(journal.result) as earlier:
            if earlier.attrs.get("kind") != "run":
                raise InputError(f"output = {self.path}: is not a run, so it cannot be resumed")
        if journal.exists():
            return journal.read_header()
        with opened(journal.result) as file:
            if GROUP not in file.groups:
                raise InputError(
                    f"output = {self.path}: holds no checkpoint (a steady state has none, and "
                    "saving a run again with xarray drops it); to start a new run from its last "
                    "frame, set initial.file"
                )
        return read_header(journal.result)
