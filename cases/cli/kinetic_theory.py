"""These commands print what kinetic theory predicts for one kind of grain."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cases.cli import options, printing


def closure(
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
    reference_state: Annotated[
        str | None, typer.Option(help="cooling (the default), or driven if walls feed the gas.")
    ] = None,
    temperatures: options.Temperatures = None,
    theta: Annotated[float | None, typer.Option(help="T_r/T_t, for --temperatures 2.")] = None,
    heated: options.Heated = False,
    spin_share: options.SpinShare = None,
    drag: options.Drag = None,
    spin_drag: options.SpinDrag = None,
    json: options.Json = False,
) -> None:
    """Print the reduced (dimensionless) transport coefficients."""
    import numpy as np

    from cases.cli.grains import chosen_keywords, gas_with
    from closure.gas import theory_of
    from closure.kinetic.labels import LABELS
    from closure.validity import warn_of

    keywords = chosen_keywords(
        None, case, settings, alpha=alpha, beta=beta, kappa=kappa, shape=shape,
        dense=dense, volume_fraction=volume_fraction, packing_limit=packing_limit,
        friction=friction, coefficients=own, closure=closure_name, contact_value=contact_value,
        temperatures=temperatures, heated=heated, spin_share=spin_share, drag=drag,
        spin_drag=spin_drag, theta=theta,
        reference_state=reference_state and reference_state.lower(),
    )  # fmt: skip
    if keywords.get("heated") or keywords.get("temperatures") == 2:
        _print_two_temperatures(keywords, json)
        return
    gas = gas_with(keywords)
    theory = theory_of(gas)
    warn_of(theory.model.cautions())
    values = {name: np.asarray(value).item() for name, value in theory.values.items()}
    if json:
        flags = {name: bool(flag) for name, flag in theory.remarks.items()}
        if gas.friction is not None or gas.reference_state == "driven":
            # With these options a dilute gas lists chi and Z too, as a dense gas does.
            values |= {name: values.get(name, 1.0) for name in ("chi", "Z")}
        printing.print_json(values | flags)
        return
    print(printing.describe(gas))
    printing.print_table(
        (name, f"{value: .10g}", LABELS[name][0]) for name, value in values.items()
    )
    if theory.contacts.are_smooth:
        print("This is the purely smooth gas: no spin, so T_t = tau_t T is not T.")


def _print_two_temperatures(keywords: dict[str, Any], json: bool) -> None:
    from closure import coefficients
    from closure.two_temperatures.options import check_valid

    found = coefficients(**keywords)
    values = {str(name): float(value) for name, value in found.drop_vars("valid").items()}
    check_valid(values["theta"], found["valid"], keywords.get("spin_share"))
    if json:
        printing.print_json(values)
        return
    print("Steady in a bath:" if keywords.get("heated") else "With two temperatures:")
    printing.print_table((n, f"{value: .10g}", found[n].long_name) for n, value in values.items())


def relax(
    alpha: options.Alpha,
    beta: options.Beta,
    kappa: options.Kappa = None,
    shape: options.Shape = "spheres",
    friction: options.Friction = None,
    theta: Annotated[float, typer.Option(help="T_r/T_t at the start.")] = 1.0,
    spin: Annotated[float, typer.Option(help="X = I Omega^2/(3 T_r) at the start.")] = 0.0,
    until_s: Annotated[
        float | None, typer.Option(help="The end; by default when the gas has settled.")
    ] = None,
    output: Annotated[Path | None, options.output_option("Also save the curves.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Follow a uniform gas as it relaxes to the cooling state."""
    import numpy as np

    from closure import Gas, relaxation
    from hydro.storage.files import save_dataset

    options.check_output(output, overwrite)
    result = relaxation.relax(
        alpha, beta, kappa, shape, theta=theta, spin=spin, until_s=until_s, friction=friction
    )
    print(printing.describe(Gas(alpha, beta, kappa, shape, friction=friction)))
    constants = (value for value in result.values() if not value.ndim)
    printing.print_table((str(v.name), f"{float(v):.10g}", v.long_name) for v in constants)
    names = "s", "theta", "spin", "T_t", "T_r", "zeta_t", "zeta_r"
    rows = (result.isel(s=i) for i in np.linspace(0, result.sizes["s"] - 1, 11).round().astype(int))
    print()
    printing.print_table([names, *([f"{float(row[n]):.6g}" for n in names] for row in rows)])
    if output:
        save_dataset(result, output)
        print(f"Saved {output}")
