"""The commands that ask the theory about one kind of grain."""

from cases.cli import options
from closure import Gas, coefficients


def closure(
    alpha: options.Alpha,
    beta: options.Beta,
    kappa: options.Kappa = None,
    shape: options.Shape = "spheres",
    json: options.Json = False,
) -> None:
    """Print the reduced transport coefficients."""
    gas = Gas(alpha, beta, kappa, shape)
    values = coefficients(alpha, beta, kappa, shape).drop_vars("valid")
    if json:
        options.print_json({str(name): float(value) for name, value in values.items()})
        return
    print(options.describe(gas))
    options.print_table((str(n), f"{float(v): .10g}", v.long_name) for n, v in values.items())
    if beta == -1 or kappa == 0:
        print("This is the purely smooth gas: no spin, so T_t = tau_t T is not T.")
