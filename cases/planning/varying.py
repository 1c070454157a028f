"""This module checks the key that a command varies, and the interval of its values."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from cases.files.closure_table import GRAIN_KEYS, NOT_IN_TABLE
from cases.files.overrides import covers, key_parts
from cases.files.toml_file import Document
from cases.planning.plan import Plan, constant_plan_of
from closure import InputError
from closure.support.ranges import Range

FINITE = Range(-math.inf, math.inf, "finite")
SHORTEST_INTERVAL = 1e-9  # This is relative to the values at its ends.


class VariedCase:
    """A `VariedCase` is a case whose `key` varies between two `ends`. Creating one checks both."""

    def __init__(
        self, document: Document, overrides: Mapping[str, Any], key: str, between: Sequence[float]
    ) -> None:
        self.document, self.overrides, self.key = document, dict(overrides), key
        self.ends = _checked_interval(key, between)
        _check_not_set(key, overrides)

    def plan_at(self, value: float) -> Plan:
        """Return the plan of the case with this value of the key."""
        plan = constant_plan_of(self.document, self.overrides | {self.key: value})
        if self.key in GRAIN_KEYS and plan.case.gas.closure_table is not None:
            raise InputError(f"vary = {self.key}: {NOT_IN_TABLE}")
        return plan


def _checked_interval(vary: str, between: Sequence[float]) -> tuple[float, float]:
    """Return the two values between which a key varies, in their order, or raise `InputError`."""
    parts = key_parts(vary) if isinstance(vary, str) else [""]
    if parts[0] not in ("gas", "domain") or parts[1:2] == ["cells"]:
        raise InputError(f"vary = {vary}: must be a number of [gas] or [domain], but not the cells")
    ends = FINITE.array("between", between)
    if ends.shape != (2,) or math.isclose(*ends, rel_tol=SHORTEST_INTERVAL):
        raise InputError(f"between = {between}: must be two different numbers")
    if covers("domain.shear.rate", vary) and ends.min() <= 0 <= ends.max():
        raise InputError(
            f"between = {between}: must not include the rate 0, at which the box is not sheared "
            "and has other waves; the sign of the rate does not matter"
        )
    return float(ends[0]), float(ends[1])


def _check_not_set(vary: str, overrides: Mapping[str, Any]) -> None:
    """Raise `InputError` if a setting would be lost, since the varied key replaces it."""
    if any(covers(vary, key) and overrides[key] is not None for key in overrides):
        raise InputError(f"{vary}: is both set and varied; keep one")
