"""These commands make many runs: a parameter sweep, or a test of grid convergence."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

import cases
from cases.cli import options, printing
from hydro import RunFailed


def sweep(
    study: Annotated[str, typer.Argument(help="A study file, or the name of a bundled study.")],
    output: Annotated[
        Path | None, options.output_option("The result; by default STUDY.nc.")
    ] = None,
    settings: options.Settings = None,
    workers: Annotated[int | None, typer.Option(help="Processes; by default one a core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a dask scheduler.")] = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a study over lists or ranges of parameters, and save one dataset."""
    import numpy as np

    output = output or options.default_output(study)
    try:
        result = cases.sweep(
            study,
            output,
            overrides=options.overrides(settings),
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            progress=not quiet,
        )
    except KeyboardInterrupt:
        raise RunFailed(
            "interrupted; finished points are kept, and --resume does the rest"
        ) from None
    counts = dict(zip(*np.unique(result["status"].values, return_counts=True), strict=True))
    if not quiet:
        print("Points: " + ", ".join(f"{count} {status}" for status, count in counts.items()))
        if "warnings" in result and (warned := _count_warned(result["warnings"].values.flat)):
            print(f"{warned} drew warnings; see the variable `warnings`")
        if noted := int(((result["reason"] != "") & (result["status"] == "done")).sum()):
            print(f"{noted} have a remark, such as why a value is missing; see `reason`")
        printing.print_saved(output)
    if "failed" in counts:
        raise RunFailed(
            f"{counts['failed']} failed; see the variable `reason`. --resume retries them"
        )


def _count_warned(texts: Iterable[object]) -> int:
    from hydro.storage.dataset import lasting_warnings

    return sum(bool(lasting_warnings(str(text))) for text in texts)


def convergence(
    case: options.Case,
    output: Annotated[Path | None, options.output_option("Also save the comparison.")] = None,
    settings: options.Settings = None,
    levels: Annotated[int, typer.Option(help="How many grids, each twice as fine.")] = 3,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a case on several grids; print its error and the observed order."""
    from hydro.storage.files import save_dataset

    options.check_output(output, overwrite)
    overrides = options.overrides(settings)
    result = cases.convergence(case, overrides=overrides, levels=levels, progress=not quiet)
    print(f"At the end of the run, from {result['level_cells'].values.tolist()} cells along x:")
    rows = [("quantity", "value", "error", "order")]
    for name in result["quantity"].values:
        value, error, order = (float(result[k].sel(quantity=name)) for k in rows[0][1:])
        rows.append(
            (
                f"{name} (scaled, rms)" if name in ("n", "T", "T_t", "T_r", "u") else name,
                f"{value: .8g}",
                f"{error:.1e}" if math.isfinite(error) else "unknown: not converging",
                "the grid's error is too small to see" if math.isnan(order) else f"{order:.2f}",
            )
        )
    printing.print_table(rows)
    if output:
        save_dataset(result, output)
