"""This module prints the headings, tables and JSON that several commands share."""

from __future__ import annotations

import json
import math
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from closure import Gas


def describe(gas: Gas) -> str:
    """Return the heading that lists the parameters of a gas."""
    text = f"{gas.shape}, alpha = {gas.alpha:g}, beta = {gas.beta:g}, kappa = {gas.kappa:g}"
    text += "" if gas.friction is None else f", friction = {gas.friction:g}"
    text += f", dense at volume fraction {gas.volume_fraction:g}" * gas.dense
    text += f", {gas.closure} closure" * bool(gas.closure) + ", own table" * bool(gas.closure_table)
    text += f", {gas.contact_value} contact value" * (gas.contact_value != "carnahan-starling")
    text += ", driven theta" * (gas.reference_state == "driven")
    text += "".join(f", own {name} = {value:g}" for name, value in (gas.coefficients or {}).items())
    text += ", two temperatures" * (gas.temperatures == 2)
    if (bath := gas.bath) is not None:
        drag, spin_drag = (bath[name] / gas.collision_frequency for name in ("drag", "spin_drag"))
        text += f", in a bath with spin_share = {bath['spin_share']:g}"
        text += f", drag = {drag:g} nu, spin_drag = {spin_drag:g} nu"
    if math.isinf(gas.reduced["theta"]):
        text += (
            "\nThe spin is decoupled: theta is infinite, and T holds the translation's share alone."
        )
    return text


def print_json(values: dict[str, Any]) -> None:
    """Print values as JSON. Infinities and NaN become null, since JSON has neither."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(finite(values), indent=2))


def print_table(rows: Iterable[Sequence[str]]) -> None:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print(("  " + "  ".join(cells)).rstrip())


def print_saved(output: Path | None) -> None:
    if output:
        print(f"Saved {output}; see it with: roughgas plot {shlex.quote(str(output))}")
