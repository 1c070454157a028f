"""Turn the states of a run into frames, series and checkpoints."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro.running.warning_log import WarningLog
from hydro.scheme.stepping import Stepper
from hydro.storage.checkpoint import Checkpoint, slabs_of, write_checkpoint
from hydro.storage.dataset import Header, scale_of
from hydro.storage.journal import Journal
from hydro.storage.packing import new_netcdf, pack
from hydro.storage.reading import read_frame


class Recorder:
    def __init__(
        self, journal: Journal, header: Header, stepper: Stepper, checkpoint: Checkpoint
    ) -> None:
        self.checkpoint = checkpoint
        self._journal, self._header, self._stepper = journal, header, stepper
        self._frames, self._series = journal.frames(header), journal.series(header)
        self._equations, self._ranks = stepper.equations, stepper.equations.ranks
        self.log = WarningLog(checkpoint, speaks=self._ranks.is_root)
        self._latest: dict[str, float] = {}

    def begin(self, drop_later_outputs: bool) -> None:
        """Outputs past the checkpoint stay readable if the run will write the same ones again."""
        if drop_later_outputs:
            self._ranks.on_root(self._drop_later_outputs)
        # A new run gets its header with its first checkpoint, so every journal can be resumed.
        if self.checkpoint.frames:
            self._ranks.on_root(lambda: self._journal.write_header(self._header))

    def write(self, frame: bool, series: bool, t: float | None = None) -> None:
        """`t` is the time that was asked for, which the solver's clock gives only to round-off."""
        checkpoint, sample = self.checkpoint, self._sample()
        self._latest = sample
        if t is not None:
            sample["t_series"] = t
        if series:
            row = [sample[name] for name in self._header.series]
            self._ranks.on_root(lambda: self._series.write(checkpoint.samples, [row]))
            checkpoint.samples += 1
        if frame:
            self._ranks.with_whole(
                self._stepper.primitives(),
                self._header.cells,
                lambda fields: self._frames.write(checkpoint.frames, self._frame(sample, fields)),
            )
            checkpoint.frames += 1

    def last_frame(self) -> Any:
        """As a dataset. It must be the latest thing written."""
        return read_frame(self._journal, self._header, self.checkpoint.frames - 1, self._latest)

    def write_last_state(self) -> None:
        """After an early stop. These follow the checkpoint, so a resumed run drops them."""

        def latest() -> list[float]:
            self._drop_later_outputs()
            columns = self._journal.columns(self._header)
            return [float(columns[name][-1]) for name in ("s", "s_series")]

        frame, series = (s < self._stepper.position.s for s in self._ranks.on_root(latest))
        self.write(frame, series)

    def save_checkpoint(self) -> None:
        checkpoint = self.checkpoint
        checkpoint.rhs_evaluations = self._equations.evaluations
        self._header.attrs.update(
            stop_reason=checkpoint.stop_reason or "unfinished",
            warnings=self.log.text(),
            rhs_evaluations=checkpoint.rhs_evaluations,
            stepping_seconds=checkpoint.stepping_seconds,
        )

        def save(state: Any) -> None:
            self._frames.sync()
            self._series.sync()
            with new_netcdf(self._journal.checkpoint, self._journal) as file:
                write_checkpoint(file, checkpoint, state)
            self._journal.write_header(self._header)

        own = self._equations.block.interior(self._stepper.state)
        self._ranks.with_whole(own, self._header.cells, save)

    def finish(self) -> None:
        self._ranks.on_root(lambda: pack(self._journal, self._header))

    def _drop_later_outputs(self) -> None:
        self._frames.keep(self.checkpoint.frames)
        self._series.keep(self.checkpoint.samples)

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
            "height": self._equations.height(self._stepper.state) / gas.mean_free_path,
        }

    def _frame(self, sample: dict[str, float], fields: Any) -> Iterator[Any]:
        yield sample["s_series"], sample["t_series"], sample["log_T_mean"]
        temperature = self._stepper.survey.temperature
        for row, name in enumerate(self._header.field_names):
            factor = {"n": 1.0, "T": 1 / temperature}.get(name, 1 / math.sqrt(temperature))
            if not self._header.is_scaled:
                factor *= scale_of(name, self._header.attrs, sample["log_T_mean"])
            source = (
                fields if row < fields.shape[0] else np.broadcast_to(0.0, (5, *fields.shape[1:]))
            )
            yield from (factor * slab for slab in slabs_of(source, row))
