"""These commands print the linear stability of a uniform gas."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hydro
from cases.cli import options, printing
from closure import InputError

if TYPE_CHECKING:
    import xarray as xr

    from closure import Gas

MODES_SHOWN = 8
FAMILIES = "shear", "heat"


def stability(
    alpha: options.OwnAlpha = None,
    beta: options.OwnBeta = None,
    length: Annotated[
        list[float] | None,
        typer.Option(help="The box's side in mean free paths; repeat for 2D or 3D."),
    ] = None,
    kappa: options.Kappa = None,
    shape: options.OwnShape = None,
    highest_wave: Annotated[int, typer.Option(min=1, help="Waves to try along each side.")] = 16,
    dense: options.Dense = False,
    volume_fraction: options.Fraction = None,
    packing_limit: options.Packing = None,
    friction: options.Friction = None,
    own: options.Coefficients = None,
    closure_name: options.ClosureName = None,
    contact_value: options.ContactValue = None,
    case: options.GasCase = None,
    settings: options.Settings = None,
    temperatures: options.Temperatures = None,
    heated: options.Heated = False,
    spin_share: options.SpinShare = None,
    drag: options.Drag = None,
    spin_drag: options.SpinDrag = None,
    json: options.Json = False,
) -> None:
    """Print the growth rates of the longest wave in a periodic box, and its unstable modes."""
    from cases.cli.case_option import sides_of
    from cases.cli.grains import chosen_keywords, gas_with

    grains = chosen_keywords(
        hydro.dispersion, case, settings, alpha=alpha, beta=beta, kappa=kappa, shape=shape,
        dense=dense, volume_fraction=volume_fraction, packing_limit=packing_limit,
        friction=friction, coefficients=own, closure=closure_name, contact_value=contact_value,
        temperatures=temperatures, heated=heated, spin_share=spin_share, drag=drag,
        spin_drag=spin_drag,
    )  # fmt: skip
    gas, length = gas_with(grains), length or sides_of(case, settings)
    modes = hydro.unstable_modes(length, **grains, highest_wave=highest_wave)
    longest = hydro.dispersion(2 * math.pi / max(length), **grains)
    pairs = list(
        zip(longest.growth_rate.values.tolist(), longest.frequency.values.tolist(), strict=True)
    )
    critical, complete = gas.critical_length, bool(modes.attrs["all_waves_tried"])
    columns = {str(name): column.values.tolist() for name, column in modes.items()}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if json:
        longitudinal = [list(pair) for pair in pairs[1:]]
        rates = {"shear": pairs[0][0], "longitudinal": longitudinal}
        printing.print_json(rates | {"unstable_modes": rows, "all_waves_tried": complete})
        return

    print(printing.describe(gas))
    print(f"At a wavelength of {max(length):g} mean free paths, per unit s:")
    named = zip(longest["branch"].values, pairs, strict=True)
    table = (
        (name, f"{rate: .10g}", f"{frequency: .10g}")
        for name, (rate, frequency) in named
        if not math.isnan(rate)  # smooth grains have no spin branch
    )
    printing.print_table([("branch", " growth rate", " frequency"), *table])
    if not rows:
        print(_why_none_grows(critical, bool(grains.get("heated")), complete))
        return
    count = f"{len(rows)}" if complete else f"at least {len(rows)} (see --highest-wave)"
    print(f"Unstable modes: {count}; fastest first:")
    shown = rows[:MODES_SHOWN]
    printing.print_table(
        (r["branch"], f"wave {r['wave']}", f"{r['growth_rate']:.6g}") for r in shown
    )
    if critical == 0:
        print(_explain_critical_length(gas, "heat"))


def critical_length(
    alpha: options.OwnAlpha = None,
    beta: options.OwnBeta = None,
    kappa: options.Kappa = None,
    shape: options.OwnShape = None,
    dense: options.Dense = False,
    volume_fraction: options.Fraction = None,
    packing_limit: options.Packing = None,
    friction: options.Friction = None,
    own: options.Coefficients = None,
    closure_name: options.ClosureName = None,
    contact_value: options.ContactValue = None,
    case: options.GasCase = None,
    settings: options.Settings = None,
    temperatures: options.Temperatures = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Also find the lengths from runs.")
    ] = False,
    cells: Annotated[
        int | None, typer.Option(help="The cells for --simulate; by default 32.")
    ] = None,
    guess: Annotated[
        float | None, typer.Option(help="The length that --simulate tries first.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Print the box sizes above which the cooling state is unstable."""
    from cases.cli.grains import chosen_keywords, gas_with
    from closure import critical_lengths
    from closure.gas import keywords_of, theory_of
    from closure.two_temperatures.options import check_valid

    keywords = chosen_keywords(
        critical_lengths, case, settings, alpha=alpha, beta=beta, kappa=kappa, shape=shape,
        dense=dense, volume_fraction=volume_fraction, packing_limit=packing_limit,
        friction=friction, coefficients=own, closure=closure_name, contact_value=contact_value,
        temperatures=temperatures,
    )  # fmt: skip
    gas = gas_with(keywords)
    grains, volume_fraction = keywords_of(gas), gas.volume_fraction
    check_valid(float(theory_of(gas).values["theta"]), not math.isnan(gas.critical_length))
    if not simulate and (cells, guess) != (None, None):
        raise InputError("--cells and --guess: need --simulate")
    theory = _scalars_of(critical_lengths(**grains))
    explanation = _explain_critical_length(gas, theory["mode"])
    cells = 32 if cells is None else cells
    runs = None
    if simulate:
        runs = _scalars_of(hydro.simulate_critical_lengths(**grains, cells=cells, guess=guess))
    if json:
        extra = {"volume_fraction": volume_fraction, "explanation": explanation}
        printing.print_json(theory | extra | ({"simulated": runs} if runs else {}))
        return

    print(printing.describe(gas))
    rows = [["mode", "mean free paths", f"diameters at volume fraction {volume_fraction:g}"]]
    rows += [[f, f"{theory[f]:.8g}", f"{theory[f + '_diameters']:.6g}"] for f in FAMILIES]
    if runs:
        rows[0].append(f"simulated on {cells} cells")
        for row in rows[1:]:
            row.append(f"{runs[row[0]]:.8g} +/- {runs[row[0] + '_error']:.1e}")
    printing.print_table(rows)
    print(explanation)


def _why_none_grows(critical: float, heated: bool, complete: bool) -> str:
    if not complete:
        return "None of the waves that were tried grows, but shorter ones may: see --highest-wave."
    if heated:
        return "The box is stable: none of its waves grows in this bath."
    return f"The box is stable: the critical length is {critical:.6g}."


def _scalars_of(dataset: xr.Dataset) -> dict[str, Any]:
    """Return the scalar variables of a dataset as Python values, by name."""
    return {str(name): value.item() for name, value in dataset.items()}


def _explain_critical_length(gas: Gas, mode: str) -> str:
    """Return a sentence that gives the critical length, or says why it is zero or infinite."""

    critical = gas.critical_length
    if critical == math.inf:
        return "L_c is infinite: these grains lose no energy, so a box of any size is stable."
    if critical == 0:
        from closure.gas import theory_of

        return f"{theory_of(gas).model.why_always_unstable()}."
    return f"L_c = {critical:.8g} mean free paths: the {mode} mode goes unstable first."
