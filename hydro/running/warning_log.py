"""A run's warnings: all are recorded with when they held, and those that matter are shown once.

A gas that must cool keeps every error of its past, so its warnings are shown at once. Any other gas
may settle to a state that does not depend on its start. There a warning waits until it is known to
outlast the start-up, which is the first half of the run, or until the run ends unsettled.
"""

import re
from collections.abc import Callable, Iterable

from closure.errors import warn
from hydro.model.diagnostics import Check
from hydro.model.problem import Problem
from hydro.model.schedule import Schedule
from hydro.running.start_up import START_UP_SHARE
from hydro.storage.checkpoint import Checkpoint, Episode
from hydro.storage.dataset import START_UP

QUIET_PERIODS = 2  # of the shaking. A warning that comes with each landing returns within them.
QUIET_COLLISIONS = 1.0  # in s; nothing dies away sooner
LONGEST_WAIT = 30.0  # seconds of stepping, after which a warning that holds is shown in any case

Clocks = dict[str, float]  # the present s and t


class WarningLog:
    def __init__(
        self,
        checkpoint: Checkpoint,
        problem: Problem,
        schedule: Schedule,
        now: Callable[[], Clocks],
        speaks: bool,
    ) -> None:
        self._checkpoint, self._schedule, self._now = checkpoint, schedule, now
        self._texts, self._spells, self._speaks = checkpoint.warnings, checkpoint.spells, speaks
        self._may_settle = not problem.conservation.must_cool
        self.has_settled = False  # The recorder sets this when the run has ended.
        self._cycle = QUIET_PERIODS / problem.frequency if problem.frequency else 0.0
        self._shown: set[str] = set()

    def note(self, kind: str, text: str) -> None:
        """Record and show a warning that holds for the whole run."""
        if kind not in self._texts:
            self._texts[kind] = text
            self._show(kind, text)

    def follow(self, checks: Iterable[Check]) -> None:
        """Record which of the concerns hold now, and show any that are known to matter."""
        for check in checks:
            if check.holds:
                self._extend(check)
            elif spell := self._spells.get(check.kind):
                spell.holds = False

    def show_the_rest(self) -> None:
        """Show what has been kept back, unless it ended with the start-up of a finished run."""
        for kind, spell in self._spells.items():
            if not self._was_start_up(spell):
                self._show(kind, self._history(spell))

    def text(self) -> str:
        """Return the dataset's attribute, which has one warning on each line."""
        histories = {kind: self._history(spell) for kind, spell in self._spells.items()}
        return "\n".join((self._texts | histories).values())

    def _extend(self, check: Check) -> None:
        kind, now, schedule = check.kind, self._now(), self._schedule
        spell = self._spells.get(kind) or self._begin(check, now)
        time, peaks = now[spell.clock], spell.peaks
        spell.what, spell.why, spell.last = check.what, check.why, time
        spell.holds, spell.has_paused = True, spell.has_paused or not spell.holds
        if peaks and time <= 2 * peaks[-1][0]:
            peaks[-1][1] = max(peaks[-1][1], float(check.value))
        else:
            peaks.append([time, float(check.value)])
        if kind not in self._shown and (
            not self._may_settle
            or now[schedule.clock] > START_UP_SHARE * schedule.end
            or self._checkpoint.stepping_seconds > LONGEST_WAIT
        ):
            self._show(kind, self._worded(spell, f"from {spell.clock} = {spell.first:.4g}"))

    def _begin(self, check: Check, now: Clocks) -> Episode:
        # A run of format 1 has only the text of a warning.
        began = re.search(r"from s = ([^:]+):", self._texts.setdefault(check.kind, ""))
        clock = "s" if began else self._schedule.clock
        first = float(began[1]) if began else now[clock]
        self._spells[check.kind] = Episode(check.what, check.why, first, first, clock=clock)
        return self._spells[check.kind]

    def _show(self, kind: str, text: str) -> None:
        if kind not in self._shown:
            self._shown.add(kind)
            if self._speaks:
                warn(text, stacklevel=2)

    def _was_start_up(self, spell: Episode) -> bool:
        now = self._now()
        return (
            self.has_settled
            and not spell.holds
            and spell.last <= START_UP_SHARE * now[spell.clock]
            and (1 - START_UP_SHARE) * now["t"] >= self._cycle
            and (1 - START_UP_SHARE) * now["s"] >= QUIET_COLLISIONS
        )

    def _history(self, spell: Episode) -> str:
        now = self._now()[spell.clock]
        recurs = spell.has_paused and spell.clock == "t" and now - spell.last < self._cycle
        if spell.holds or recurs:
            end = f"the end, at {now if recurs else spell.last:.4g}"
        else:
            end = f"{spell.last:.4g}, and not since"
        span = f"from {spell.clock} = {spell.first:.4g}{' on and off' * spell.has_paused} to {end}"
        return START_UP * self._was_start_up(spell) + self._worded(spell, span)

    def _worded(self, spell: Episode, when: str) -> str:
        """Give the largest value. If the gas has forgotten its start, that is left out of it."""
        is_running = not self._checkpoint.stop_reason
        is_recent = (
            self.has_settled or (is_running and self._may_settle)
        ) and not self._was_start_up(spell)
        # There is a peak for each interval in which the time has doubled.
        values = [value for _, value in spell.peaks[-2 if is_recent else 0 :]]
        # Spells of formats 2 and 3 have no values.
        return f"{spell.what} {when}: {spell.why.format(max(values)) if values else spell.why}"
