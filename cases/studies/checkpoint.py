"""This module saves each point of a sweep as it finishes, so that the sweep can be resumed."""

import json
import math
import os
import tomllib
import warnings
from pathlib import Path
from typing import Any

from cases.planning.resuming import differences
from cases.studies.collect import PointCoordinates, reports_in
from cases.studies.steady_tasks import VERIFICATION_VARIABLE
from cases.studies.study import START_FILES, Study
from cases.studies.tasks import PointReport
from closure import InputError
from hydro import RunWarning
from hydro.storage.files import atomic_write
from hydro.storage.reading import open_file

# Each of these keys sets the units or the long name of the variable beside it.
_LABELLING_KEYS = {"domain.unit": "wavelength", "options.vary": "critical"}


class SweepCheckpoint:
    """This class keeps the finished points of a running sweep in the file RESULT.points.

    The first line of the file holds the study, and each further line holds one point, in JSON.
    """

    def __init__(self, result: Path, study: Study) -> None:
        self.path = result.parent / f"{result.name}.points"
        self._result, self._study = result, study
        self.reports: dict[PointCoordinates, PointReport] = {}

    def load(self, points: bool) -> None:
        """Read the points of an earlier sweep that need not be run again.

        They come from the sweep's .points file or, if `points` is true, from a finished result.
        Raise `InputError` if the earlier sweep was of another study.
        """
        if self.path.exists():
            # A kill may have cut the last line short.
            lines = self.path.read_bytes().split(b"\n")[:-1]
            try:
                earlier, *rows = map(json.loads, lines)
                found = {tuple(place): PointReport(**report) for place, report in rows}
            except (ValueError, TypeError):
                raise InputError(f"{self.path}: is damaged; start again with --overwrite") from None
            self._check(earlier)
        elif self._result.exists():
            with open_file(self._result) as dataset:
                if dataset.attrs.get("kind") != "sweep":
                    raise InputError(f"output = {self._result}: is not a sweep to resume")
                self._check(dataset.attrs["study"])
                keys = [axis.key for axis in self._study.axes]
                found = reports_in(dataset.load(), keys) if points else {}
        else:
            return
        self.reports = {place: report for place, report in found.items() if _is_finished(report)}
        wanted = [set(axis.labels) for axis in self._study.axes]
        for place in self.reports:
            if not all(label in labels for label, labels in zip(place, wanted, strict=True)):
                raise InputError(
                    f"vary: leaves out the finished point {self._study.describe(place)}, which "
                    "would be lost; to resume, only add values"
                )
        self._drop_unverified()
        self._drop_mislabelled()

    def _drop_unverified(self) -> None:
        """Forget saved steady states and stability results that an old release did not verify."""
        if sign := VERIFICATION_VARIABLE.get(self._study.task):
            unchecked = [place for place, r in self.reports.items() if sign not in _variables(r)]
            self._drop(unchecked, "had no checks")

    def _drop_mislabelled(self) -> None:
        """Drop the points that a release up to 0.3 stored with another point's labels or units."""
        shifted = [place for place, report in self.reports.items() if _is_shifted(report)]
        self._drop(shifted, "stored their values under the names of other quantities")
        for index, axis in enumerate(self._study.axes):
            if name := _LABELLING_KEYS.get(axis.key):
                given = {
                    p: _variables(r).get(name, {}).get("attrs") for p, r in self.reports.items()
                }
                places = [place for place, attrs in given.items() if attrs]
                if len({str(given[p]) for p in places}) < len({p[index] for p in places}):
                    self._drop(places, f"labelled {name} alike for every {axis.key}")

    def _drop(self, places: list[PointCoordinates], fault: str) -> None:
        for place in places:
            del self.reports[place]
        if places:
            text = f"{len(places)} points are done again: the version that made them {fault}"
            warnings.warn(text, RunWarning, stacklevel=5)

    def begin(self) -> None:
        """Write the file anew, with the study and the points that are already finished."""
        lines = [json.dumps(self._study.text) + "\n", *map(self._line, self.reports)]
        with atomic_write(self.path) as draft:
            draft.write_text("".join(lines), encoding="utf-8")

    def add(self, place: PointCoordinates, report: PointReport) -> None:
        """Append a finished point to the file, and flush it to the disk."""
        self.reports[place] = report
        with self.path.open("a", encoding="utf-8") as file:
            file.write(self._line(place))
            file.flush()
            os.fsync(file.fileno())

    def _line(self, place: PointCoordinates) -> str:
        report = self.reports[place]
        saved = {"status": report.status, "reason": report.reason, "result": report.result}
        return json.dumps([place, saved]) + "\n"

    def _check(self, earlier: str) -> None:
        """Raise `InputError` unless the `earlier` study differs only in the values under [vary]."""

        def fixed(text: str) -> dict[str, Any]:
            tables = tomllib.loads(text)
            # A point that ran out of time may be given more.
            tables["base"].setdefault("run", {}).pop("stop_wall_seconds", None)
            return {**tables.pop("base"), **tables, "vary": list(tables["vary"])}

        if earlier.startswith(START_FILES):
            digests = json.loads(earlier.partition("\n")[0].removeprefix(START_FILES))
            for name, digest in self._study.start_files.items():
                if digests.get(name, digest) != digest:
                    raise InputError(
                        f"{name}: has changed since the sweep to resume began; "
                        "to start again, overwrite the result or name another"
                    )

        for key, now, before in differences(fixed(self._study.text), fixed(earlier)):
            raise InputError(
                f"{key} = {now}: the sweep to resume has {before}. Only values may be added to "
                "[vary]; to start again, overwrite the result or name another"
            )


def _is_finished(report: PointReport) -> bool:
    """Return whether a sweep's point ran to its end. Old files marked timed-out points "done"."""
    reason = _variables(report).get("stop_reason", {}).get("data")
    return report.status == "done" and reason != "wall_clock"


def _is_shifted(report: PointReport) -> bool:
    """Return whether an old release saved a point's values under the wrong quantities' names.

    This happened in convergence studies. The velocity u is listed last, so the fault left it NaN.
    """
    names = (report.result or {}).get("coords", {}).get("quantity", {}).get("data", [])
    values = _variables(report).get("value", {}).get("data", [])
    return math.isnan(dict(zip(names, values, strict=False)).get("u", 0.0))


def _variables(report: PointReport) -> dict[str, Any]:
    return dict((report.result or {}).get("data_vars", {}))
