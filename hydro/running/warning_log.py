"""A run's warnings: each is given once, and recorded with when it held."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from closure.errors import warn
from hydro.storage.checkpoint import Checkpoint, Spell


class Concern(NamedTuple):
    """Something that a state may show."""

    kind: str
    holds: bool
    what: str
    why: str


class WarningLog:
    def __init__(self, checkpoint: Checkpoint, speaks: bool) -> None:
        self._texts, self._spells, self._speaks = checkpoint.warnings, checkpoint.spells, speaks

    def note(self, kind: str, text: str) -> None:
        """Of something that holds for the whole run."""
        if kind not in self._texts:
            self._texts[kind] = text
            if self._speaks:
                warn(text, stacklevel=2)

    def follow(self, concerns: Iterable[Concern], s: float) -> None:
        for kind, holds, what, why in concerns:
            spell = self._spells.get(kind)
            if holds and spell is None:
                self.note(kind, f"{what} from s = {s:.4g}: {why}")
                # A run of format 1 has only the text.
                began = re.search(r"from s = ([^:]+):", self._texts[kind])
                self._spells[kind] = Spell(what, why, float(began[1]) if began else s, s)
            elif spell is not None:
                if holds:
                    spell.last, spell.has_paused = s, spell.has_paused or not spell.holds
                spell.holds = holds

    def text(self) -> str:
        texts = self._texts | {kind: _history(spell) for kind, spell in self._spells.items()}
        return "\n".join(texts.values())


def _history(spell: Spell) -> str:
    end = f"the end, at {spell.last:.4g}" if spell.holds else f"{spell.last:.4g}, and not since"
    span = f"from s = {spell.first:.4g}{' on and off' if spell.has_paused else ''} to {end}"
    return f"{spell.what} {span}: {spell.why}"
