"""The options that several commands share, and how results are printed."""

from __future__ import annotations

import json
import math
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cases.cli.compiling import hush_if
from closure.errors import InputError

if TYPE_CHECKING:
    from closure import Gas

Case = Annotated[str, typer.Argument(help="A case file, or the name of a bundled case.")]
Alpha = Annotated[float, typer.Option(help="Normal restitution, in (0, 1].")]
Beta = Annotated[float, typer.Option(help="Tangential restitution, in [-1, 1].")]
Kappa = Annotated[float | None, typer.Option(help="4I/(m sigma^2); by default a uniform grain's.")]
Shape = Annotated[str, typer.Option(help="spheres or disks.", callback=lambda name: name.lower())]
Dense = Annotated[bool, typer.Option("--dense", help="The Enskog closure, at --volume-fraction.")]
Fraction = Annotated[float | None, typer.Option(help="The share of space that the grains fill.")]
Packing = Annotated[float | None, typer.Option(help="For --dense; by default 0.64, disks 0.82.")]
Friction = Annotated[
    float | None, typer.Option(help="Coulomb's coefficient; by default no sliding.")
]
Coefficients = Annotated[
    list[str] | None,
    typer.Option("--coefficient", metavar="NAME=VALUE", help="Replace a reduced coefficient."),
]
Temperatures = Annotated[int | None, typer.Option(help="2 for T_t and T_r as two fields.")]
Heated = Annotated[bool, typer.Option("--heated", help="The steady gas in a bath.")]
SpinShare = Annotated[float | None, typer.Option(help="Of the bath's power; by default 0.")]
Drag = Annotated[float | None, typer.Option(help="The bath's, over nu; by default 0.")]
SpinDrag = Annotated[float | None, typer.Option(help="The same, on the spin.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", help="Show no progress or summary.", callback=hush_if)
]
Threads = Annotated[int | None, typer.Option(help="By default, one for each core.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing result.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the result, or start it if new.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in gas.alpha=0.9."),
]


def output_option(text: str) -> Any:
    return typer.Option("--output", "-o", help=text, show_default=False)


def default_output(source: str) -> Path:
    """In the working folder, named after the case or study."""
    return Path(Path(source).stem + ".nc")


def check_output(path: Path | None, overwrite: bool) -> None:
    from hydro.storage.journal import check_new_result

    if path is not None:
        check_new_result(path, overwrite)


def describe(gas: Gas) -> str:
    text = f"{gas.shape}, alpha = {gas.alpha:g}, beta = {gas.beta:g}, kappa = {gas.kappa:g}"
    text += "" if gas.friction is None else f", friction = {gas.friction:g}"
    text += f", dense at volume fraction {gas.volume_fraction:g}" * gas.dense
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


def replacements(settings: list[str] | None) -> dict[str, Any]:
    from cases.files.overrides import parse_settings
    from cases.files.toml_file import normal_key

    given = parse_settings(settings or (), "--coefficient", "eta=1.2")
    return {normal_key(name): value for name, value in given.items()}


def print_json(values: dict[str, Any]) -> None:
    """JSON has no infinity, so that becomes null."""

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


def say_saved(output: Path | None) -> None:
    if output:
        print(f"Saved {output}; see it with: roughgas plot {shlex.quote(str(output))}")


def refuse_to_replace(output: Path, inputs: list[Path]) -> None:
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"output = {output}: is one of the inputs; give another name")
