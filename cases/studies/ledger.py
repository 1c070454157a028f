"""The finished points of a sweep that is not: one line of JSON each, in RESULT.points."""

import dataclasses
import json
import math
import os
import tomllib
import warnings
from pathlib import Path
from typing import Any

from cases.planning.resuming import differences
from cases.studies.collect import Place, reports_in
from cases.studies.steady_tasks import SIGN_OF_A_CHECK
from cases.studies.study import START_FILES, Study
from cases.studies.tasks import Report
from closure import InputError
from hydro import RunWarning
from hydro.storage.files import replacing
from hydro.storage.reading import open_file

# Keys that set the units or the long name of a variable.
_DESCRIBED_BY = {"domain.unit": "wavelength", "options.vary": "critical"}


class Ledger:
    def __init__(self, result: Path, study: Study) -> None:
        self.path = result.parent / f"{result.name}.points"
        self._result, self._study = result, study
        self.reports: dict[Place, Report] = {}

    def load(self, points: bool) -> None:
        """The points of an earlier sweep that need not be done again."""
        if self.path.exists():
            # A kill may have cut the last line short.
            lines = self.path.read_bytes().split(b"\n")[:-1]
            try:
                earlier, *rows = map(json.loads, lines)
                found = {tuple(place): Report(**report) for place, report in rows}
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
        self.reports = {place: report for place, report in found.items() if _is_whole(report)}
        wanted = [set(axis.labels) for axis in self._study.axes]
        for place in self.reports:
            if not all(label in labels for label, labels in zip(place, wanted, strict=True)):
                raise InputError(
                    f"vary: leaves out the finished point {self._study.describe(place)}, which "
                    "would be lost; to resume, only add values"
                )
        self._forget_the_unchecked()
        self._forget_the_mislabelled()

    def _forget_the_unchecked(self) -> None:
        """The steady states, modes and thresholds of format 2 may be wrong."""
        if sign := SIGN_OF_A_CHECK.get(self._study.task):
            unchecked = [place for place, r in self.reports.items() if sign not in _variables(r)]
            self._forget(unchecked, "had no checks")

    def _forget_the_mislabelled(self) -> None:
        """Up to release 0.3, a finished sweep had the labels and the units of one of its points."""
        shifted = [place for place, report in self.reports.items() if _is_shifted(report)]
        self._forget(shifted, "stored their values under the names of other quantities")
        for index, axis in enumerate(self._study.axes):
            if name := _DESCRIBED_BY.get(axis.key):
                given = {
                    p: _variables(r).get(name, {}).get("attrs") for p, r in self.reports.items()
                }
                places = [place for place, attrs in given.items() if attrs]
                if len({str(given[p]) for p in places}) < len({p[index] for p in places}):
                    self._forget(places, f"labelled {name} alike for every {axis.key}")

    def _forget(self, places: list[Place], fault: str) -> None:
        for place in places:
            del self.reports[place]
        if places:
            text = f"{len(places)} points are done again: the version that made them {fault}"
            warnings.warn(text, RunWarning, stacklevel=5)

    def begin(self) -> None:
        lines = [json.dumps(self._study.text) + "\n", *map(self._line, self.reports)]
        with replacing(self.path) as draft:
            draft.write_text("".join(lines), encoding="utf-8")

    def add(self, place: Place, report: Report) -> None:
        self.reports[place] = report
        with self.path.open("a", encoding="utf-8") as file:
            file.write(self._line(place))
            file.flush()
            os.fsync(file.fileno())

    def _line(self, place: Place) -> str:
        return json.dumps([place, dataclasses.asdict(self.reports[place])]) + "\n"

    def _check(self, earlier: str) -> None:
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
                        f"initial.file = {name}: has changed since the sweep to resume began; "
                        "to start again, overwrite the result or name another"
                    )

        for key, now, before in differences(fixed(self._study.text), fixed(earlier)):
            raise InputError(
                f"{key} = {now}: the sweep to resume has {before}. Only values may be added to "
                "[vary]; to start again, overwrite the result or name another"
            )


def _is_whole(report: Report) -> bool:
    """Format 1 called a point done that had run out of time."""
    reason = _variables(report).get("stop_reason", {}).get("data")
    return report.status == "done" and reason != "wall_clock"


def _is_shifted(report: Report) -> bool:
    """Every study of convergence has the quantity u last, where a shorter list left a gap."""
    names = (report.result or {}).get("coords", {}).get("quantity", {}).get("data", [])
    values = _variables(report).get("value", {}).get("data", [])
    return math.isnan(dict(zip(names, values, strict=False)).get("u", 0.0))


def _variables(report: Report) -> dict[str, Any]:
    return dict((report.result or {}).get("data_vars", {}))
