"""Tables of coefficients, for `closure_table`."""

import numpy as np

import roughgas
from closure.errors import muted

COLUMNS = "chi", "Z", "zeta", "eta", "eta_b", "lambda", "mu", "xi"


def table_of(gas, phi=None):
    """A gas's own coefficients, by default on 200 rows from vacuum to nearly packed."""
    phi = np.linspace(0, 0.6, 200) if phi is None else phi
    with muted():
        found = roughgas.coefficients(**gas | {"dense": True, "volume_fraction": phi})
    return {"volume_fraction": phi.tolist()} | {n: found[n].values.tolist() for n in COLUMNS}


def odd_table(phi=None):
    """No two columns are related as they are in kinetic theory."""
    phi = np.linspace(0, 0.6, 300) if phi is None else phi
    return {
        "volume_fraction": phi,
        "chi": np.exp(2 * phi),
        "Z": 1 + 9 * phi**2,
        "zeta": 0.1 + 0.3 * phi,
        "eta": 1 + 4 * phi**3,
        "eta_b": phi**2,
        "lambda": 2 - phi,
        "mu": 0.2 - phi,
        "xi": -0.1 * phi,
    }


def csv_of(table, separator=","):
    rows = [table, *zip(*table.values(), strict=True)]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)
