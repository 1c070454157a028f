"""This module records when each of a run's warnings applied, and shows each at most once.

A freely cooling gas never forgets an early error, so its warnings are shown at once. A driven gas
may reach a state that does not depend on its start. So its warnings wait until they apply in the
second half of the run, or until the run ends without settling.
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

QUIET_PERIODS = 2  # A warning that recurs with the shaking does so within this many periods.
QUIET_COLLISIONS = 1.0  # No transient dies away in fewer collision times than this.
LONGEST_WAIT = 30.0  # After this many seconds of stepping, a warning that holds is always shown.

Clocks = dict[str, float]  # These are the present s and t.


class WarningLog:
    """A `WarningLog` shows a run's warnings, and keeps them in the checkpoint for a resumed run.

    Under MPI, only the process for which `shows` is true prints them.
    """

    def __init__(
        self,
        checkpoint: Checkpoint,
        problem: Problem,
        schedule: Schedule,
        now: Callable[[], Clocks],
        shows: bool,
    ) -> None:
        self._checkpoint, self._schedule, self._now = checkpoint, schedule, now
        self._texts, self._episodes, self._shows = checkpoint.warnings, checkpoint.episodes, shows
        self._may_settle = not (problem.conservation.must_cool or problem.ramp_times)
        self.has_settled = False  # The recorder sets this when the run has ended.
        self._cycle = QUIET_PERIODS / problem.frequency if problem.frequency else 0.0
        self._shown: set[str] = set()

    def note(self, kind: str, text: str) -> None:
        """Record and show a warning that holds for the whole run."""
        if kind not in self._texts:
            self._texts[kind] = text
            self._show(kind, text)

    def follow(self, checks: Iterable[Check]) -> None:
        """Record which checks exceed their limits now, and warn unless that may be a transient."""
        for check in checks:
            if check.is_exceeded:
                self._extend(check)
            elif episode := self._episodes.get(check.kind):
                episode.holds = False

    def show_the_rest(self) -> None:
        """Show the postponed warnings, except those that applied only in the initial transient."""
        for kind, episode in self._episodes.items():
            if not self._was_start_up(episode):
                self._show(kind, self._history(episode))

    def text(self) -> str:
        """Return all the warnings, one on each line, for the result's attribute `warnings`."""
        histories = {kind: self._history(episode) for kind, episode in self._episodes.items()}
        return "\n".join((self._texts | histories).values())

    def _extend(self, check: Check) -> None:
        kind, now, schedule = check.kind, self._now(), self._schedule
        episode = self._episodes.get(kind) or self._begin(check, now)
        time, peaks = now[episode.clock], episode.peaks
        episode.what, episode.why, episode.last = check.what, check.why, time
        episode.holds, episode.has_paused = True, episode.has_paused or not episode.holds
        if peaks and time <= 2 * peaks[-1][0]:
            peaks[-1][1] = max(peaks[-1][1], float(check.value))
        else:
            peaks.append([time, float(check.value)])
        if kind not in self._shown and (
            not self._may_settle
            or now[schedule.clock] > START_UP_SHARE * schedule.end
            or self._checkpoint.stepping_seconds > LONGEST_WAIT
        ):
            self._show(kind, self._text_of(episode, f"from {episode.clock} = {episode.first:.4g}"))

    def _begin(self, check: Check, now: Clocks) -> Episode:
        # A run of format 1 has only the text of a warning.
        began = re.search(r"from s = ([^:]+):", self._texts.setdefault(check.kind, ""))
        clock = "s" if began else self._schedule.clock
        first = float(began[1]) if began else now[clock]
        self._episodes[check.kind] = Episode(check.what, check.why, first, first, clock=clock)
        return self._episodes[check.kind]

    def _show(self, kind: str, text: str) -> None:
        if kind not in self._shown:
            self._shown.add(kind)
            if self._shows:
                warn(text, stacklevel=2)

    def _was_start_up(self, episode: Episode) -> bool:
        now = self._now()
        return (
            self.has_settled
            and not episode.holds
            and episode.last <= START_UP_SHARE * now[episode.clock]
            and (1 - START_UP_SHARE) * now["t"] >= self._cycle
            and (1 - START_UP_SHARE) * now["s"] >= QUIET_COLLISIONS
        )

    def _history(self, episode: Episode) -> str:
        """Return a warning's text with the times at which it held."""
        now = self._now()[episode.clock]
        recurs = episode.has_paused and episode.clock == "t" and now - episode.last < self._cycle
        if episode.holds or recurs:
            end = f"the end, at {now if recurs else episode.last:.4g}"
        else:
            end = f"{episode.last:.4g}, and not since"
        pauses = " on and off" * episode.has_paused
        span = f"from {episode.clock} = {episode.first:.4g}{pauses} to {end}"
        return START_UP * self._was_start_up(episode) + self._text_of(episode, span)

    def _text_of(self, episode: Episode, when: str) -> str:
        """Return a warning's text, with the worst value of the quantity that was checked.

        Early values are ignored if the gas has settled since, or may yet settle.
        """
        is_running = not self._checkpoint.stop_reason
        is_recent = (
            self.has_settled or (is_running and self._may_settle)
        ) and not self._was_start_up(episode)
        # There is a peak for each interval in which the time has doubled.
        values = [value for _, value in episode.peaks[-2 if is_recent else 0 :]]
        # Episodes of formats 2 and 3 have no values.
        return (
            f"{episode.what} {when}: {episode.why.format(max(values)) if values else episode.why}"
        )
