"""The command that compares two results."""

from pathlib import Path
from typing import Annotated

import typer

import postprocess
from cases.cli import options


def compare(
    first: Annotated[Path, typer.Argument(help="A run, a steady state or particles.")],
    second: Annotated[Path, typer.Argument(help="Another; differences are shares of this one.")],
    since_s: Annotated[float | None, typer.Option(help="By default, of the second half.")] = None,
    output: Annotated[
        Path | None, options.output_option("The picture; by default FIRST-vs-SECOND.png.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Print the differences between two results, and draw both."""
    from cases.cli.pictures import load_matplotlib
    from cases.molecular_dynamics.summaries import comparison_summary

    if not json:
        output = output or Path(f"{first.stem}-vs-{second.stem}.png")
    with postprocess.open_result(first) as one, postprocess.open_result(second) as other:
        result = postprocess.compare(one, other, since_s=since_s)
    if json:
        parts = [name for name in result if result[name].dims == ("quantity",)]
        values = {
            name: {str(part): float(result[part].sel(quantity=name)) for part in parts}
            for name in result["quantity"].values.tolist()
        }
        options.print_json(values | {key: result.attrs[key] for key in ("clock", "start", "end")})
    else:
        print(*comparison_summary(result), sep="\n")
    if output:
        load_matplotlib()
        from postprocess.plots.canvas import save_figure

        options.refuse_to_replace(output, [first, second])
        save_figure(postprocess.plot_summary(result), output)
        if not json:
            print(f"Saved {output}")
