"""This module defines the options that several commands share, and checks their values."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from cases.cli.compiling import silence_notice_if
from closure.errors import InputError

Case = Annotated[str, typer.Argument(help="A case file, or the name of a bundled case.")]
Alpha = Annotated[float, typer.Option(help="Normal restitution, in (0, 1].")]
Beta = Annotated[float, typer.Option(help="Tangential restitution, in [-1, 1].")]
Kappa = Annotated[float | None, typer.Option(help="4I/(m sigma^2); by default a uniform grain's.")]
Shape = Annotated[str, typer.Option(help="spheres or disks.", callback=lambda name: name.lower())]
# The next three serve the commands that may take their grains from a case instead.
OwnAlpha = Annotated[float | None, typer.Option(help="Normal restitution, in (0, 1].")]
OwnBeta = Annotated[float | None, typer.Option(help="Tangential restitution, in [-1, 1].")]
OwnShape = Annotated[
    str | None,
    typer.Option(
        help="spheres (the default) or disks.", callback=lambda name: name and name.lower()
    ),
]
GasCase = Annotated[
    str | None, typer.Option("--case", help="Take the whole gas from this case, in place of flags.")
]
ClosureName = Annotated[
    str | None,
    typer.Option("--closure", help="lun, gidaspow or nearly-elastic, for --dense smooth grains."),
]
ContactValue = Annotated[
    str | None, typer.Option(help="lun-savage or sinclair-jackson, for --dense spheres.")
]
Dense = Annotated[bool, typer.Option("--dense", help="The Enskog closure, at --volume-fraction.")]
Fraction = Annotated[float | None, typer.Option(help="The share of space that the grains fill.")]
Packing = Annotated[
    float | None,
    typer.Option(help="The highest volume fraction, for --dense; by default 0.64, disks 0.82."),
]
Friction = Annotated[
    float | None, typer.Option(help="Coulomb's coefficient; by default no sliding.")
]
Coefficients = Annotated[
    list[str] | None,
    typer.Option("--coefficient", metavar="NAME=VALUE", help="Replace a reduced coefficient."),
]
Temperatures = Annotated[int | None, typer.Option(help="2 for T_t and T_r as two fields.")]
Heated = Annotated[bool, typer.Option("--heated", help="Use the steady gas in a heat bath.")]
SpinShare = Annotated[
    float | None,
    typer.Option(help="The fraction of the bath's power that heats the spin; by default 0."),
]
Drag = Annotated[
    float | None,
    typer.Option(help="The bath's drag rate on the velocity, divided by nu; by default 0."),
]
SpinDrag = Annotated[
    float | None,
    typer.Option(help="The bath's drag rate on the spin, divided by nu; by default 0."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Quiet = Annotated[
    bool,
    typer.Option("--quiet", "-q", help="Show no progress or summary.", callback=silence_notice_if),
]
QuietProgress = Annotated[
    bool, typer.Option("--quiet", "-q", help="Show no progress.", callback=silence_notice_if)
]
Threads = Annotated[int | None, typer.Option(help="Threads; by default one for each core.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing result.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the result, or start it if new.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in gas.alpha=0.9."),
]


def output_option(text: str) -> Any:
    return typer.Option("--output", "-o", help=text, show_default=False)


def default_output(source: str, suffix: str = "") -> Path:
    """Return a path in the working folder that is named after the case or study."""
    return Path(f"{Path(source).stem}{suffix}.nc")


def check_output(path: Path | None, overwrite: bool) -> None:
    from hydro.storage.journal import check_new_result

    if path is not None:
        check_new_result(path, overwrite)


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """Return a dict of the KEY=VALUE texts of `--set`, such as {"gas.alpha": 0.9}."""
    from cases.files.overrides import parse_settings

    return parse_settings(settings or ())


def coefficient_overrides(settings: list[str] | None) -> dict[str, Any]:
    """Return a dict of the NAME=VALUE texts of `--coefficient`, such as {"eta": 1.2}."""
    from cases.files.overrides import parse_settings
    from cases.files.toml_file import normal_key

    given = parse_settings(settings or (), "--coefficient", "eta=1.2")
    return {normal_key(name): value for name, value in given.items()}


def check_not_an_input(output: Path, inputs: list[Path]) -> None:
    """Raise `InputError` if the output file is one of the input files."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"output = {output}: is one of the inputs; give another name")
