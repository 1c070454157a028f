"""Turn the states of a run into frames, series and checkpoints."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro.checkpoint import Checkpoint, write_checkpoint
from hydro.dataset import SERIES, Header, scale_of
from hydro.journal import Journal
from hydro.packing import new_netcdf, pack
from hydro.stepping import Stepper


class Recorder:
    def __init__(
        self, journal: Journal, header: Header, stepper: Stepper, checkpoint: Checkpoint
    ) -> None:
        self.checkpoint = checkpoint
        self._journal, self._header, self._stepper = journal, header, stepper
        self._frames, self._series = journal.frames(header), journal.series()
        self._equations, self._ranks = stepper.equations, stepper.equations.ranks

    def begin(self, drop_later_outputs: bool) -> None:
        """Outputs past the checkpoint stay readable if the run will write the same ones again."""
        if drop_later_outputs:
            self._frames.keep(self.checkpoint.frames)
            self._series.keep(self.checkpoint.samples)
        # A new run gets its header with its first checkpoint, so every journal can be resumed.
        if self.checkpoint.frames:
            self._journal.write_header(self._header)

    def write(self, frame: bool, series: bool) -> None:
        if series:
            sample = self._sample()
            self._series.write(self.checkpoint.samples, [[sample[name] for name in SERIES]])
            self.checkpoint.samples += 1
        if frame:
            self._frames.write(self.checkpoint.frames, self._frame())
            self.checkpoint.frames += 1

    def write_last_state(self) -> None:
        """After an early stop. These follow the checkpoint, so a resumed run drops them."""
        self._frames.keep(self.checkpoint.frames)
        self._series.keep(self.checkpoint.samples)
        columns, s = self._journal.columns(self._header), self._stepper.position.s
        self.write(frame=bool(columns["s"][-1] < s), series=bool(columns["s_series"][-1] < s))

    def save_checkpoint(self) -> None:
        checkpoint = self.checkpoint
        checkpoint.rhs_evaluations = self._equations.evaluations
        self._frames.sync()
        self._series.sync()
        rows = map(self._ranks.slabs, self._equations.block.interior(self._stepper.state))
        with new_netcdf(self._journal.checkpoint, self._journal) as file:
            write_checkpoint(file, checkpoint, self._header.cells, rows)
        self._header.attrs.update(
            stop_reason=checkpoint.stop_reason or "unfinished",
            warnings="\n".join(checkpoint.warnings.values()),
            rhs_evaluations=checkpoint.rhs_evaluations,
            stepping_seconds=checkpoint.stepping_seconds,
        )
        self._journal.write_header(self._header)

    def finish(self) -> None:
        pack(self._journal, self._header)

    def _sample(self) -> dict[str, float]:
        survey, position = self._stepper.survey, self._stepper.position
        problem, scales = self._equations.problem, self._equations.scales
        gas, warmth = problem.gas, survey.temperature / self.checkpoint.first_temperature
        return {
            "s_series": position.s,
            "t_series": scales.time_at(position.age),
            "log_T_mean": math.log(warmth) - scales.rescaling * position.age,
            "kinetic_ratio": survey.kinetic_ratio,
            "n_min": survey.n_min,
            "n_max": survey.n_max,
            "mass": survey.mass * gas.mass * gas.number_density * math.prod(problem.lengths),
            "volume_fraction_max": survey.n_max * gas.volume_fraction,
            "knudsen_max": survey.knudsen_max,
            "limited_fraction": survey.limited_fraction,
        }

    def _frame(self) -> Iterator[Any]:
        sample, fields = self._sample(), self._stepper.primitives()
        yield sample["s_series"], sample["t_series"], sample["log_T_mean"]
        temperature = self._stepper.survey.temperature
        for row, name in enumerate(self._header.field_names):
            factor = {"n": 1.0, "T": 1 / temperature}.get(name, 1 / math.sqrt(temperature))
            if not self._header.is_scaled:
                factor *= scale_of(name, self._header.attrs, sample["log_T_mean"])
            field = fields[row] if row < len(fields) else np.zeros(fields.shape[1:])
            yield from (factor * slab for slab in self._ranks.slabs(field))
