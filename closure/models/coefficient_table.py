"""This module checks and interpolates a user's table of coefficients against the volume fraction.

Each column is interpolated by a cubic spline through its inverse hyperbolic sine. That function is
linear near 0 and logarithmic far from it, so one rule serves a column that passes through 0 and a
column that diverges at the packing limit.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.options import Columns
from closure.support.arrays import Floats

KEY = "closure_table"
COEFFICIENTS = "chi", "Z", "zeta", "eta", "eta_b", "lambda", "mu", "xi"
COLUMNS = "volume_fraction", *COEFFICIENTS
OPTIONAL = "tau_t"  # A table with this column says for which grains it was made.
FEWEST_ROWS, MOST_ROWS = 4, 10_000
POSITIVE, NOT_NEGATIVE = (
    ("chi", "Z", "eta", "lambda", OPTIONAL),
    ("volume_fraction", "zeta", "eta_b"),
)
LARGEST_VALUE = 1e30


class CoefficientTable:
    """A `CoefficientTable` gives the reduced coefficients at any volume fraction within its rows.

    Beyond its first and last rows it gives the values of those rows.
    """

    def __init__(self, table: Columns) -> None:
        self.columns = _checked_columns(table)
        self.phi = self.columns["volume_fraction"]
        self._stretched = np.arcsinh([self.columns[name] for name in COEFFICIENTS])

    @functools.cached_property
    def _spline(self) -> Any:
        return _spline_through(self.phi, self._stretched)

    def at(self, phi: Floats) -> dict[str, Floats]:
        """Return each coefficient at the volume fraction `phi`."""
        rows = np.sinh(self._spline(np.clip(phi, self.phi[0], self.phi[-1])))
        values = dict(zip(COEFFICIENTS, rows, strict=True))
        # Beside a row that holds 0, the spline may dip just below it.
        return values | {name: np.maximum(values[name], 0.0) for name in ("zeta", "eta_b")}

    def log_slopes(self, phi: Floats) -> dict[str, Floats]:
        """Return d ln y/d ln φ of each coefficient y, or 0 where y is 0."""
        within = np.clip(phi, self.phi[0], self.phi[-1])
        stretched, slopes = self._spline(within), self._spline(within, 1)
        rows = within * slopes / np.where(stretched != 0, np.tanh(stretched), np.inf)
        return dict(zip(COEFFICIENTS, rows, strict=True))

    def uncertainty(self, low: Floats | float, high: Floats | float) -> Floats:
        """Estimate the interpolation's largest relative error between two volume fractions."""
        ends = self.phi[:-1], self.phi[1:]
        is_used = np.less_equal.outer(low, ends[1]) & np.greater_equal.outer(high, ends[0])
        return np.asarray((is_used * self._uncertainties).max(axis=-1))

    @functools.cached_property
    def _uncertainties(self) -> Floats:
        """Estimate each interval's error, as the largest difference from a quadratic spline.

        A coefficient that is smaller than 1 counts by its absolute error, except the cooling rate.
        """
        middles = (self.phi[:-1] + self.phi[1:]) / 2
        cubic = self._spline(middles)
        errors = abs(cubic - _spline_through(self.phi, self._stretched, degree=2)(middles))
        at = COEFFICIENTS.index("zeta")
        errors[at] /= self._stretched[at].max() or 1.0
        return np.asarray(errors.max(axis=0))


def _spline_through(phi: Floats, rows: Floats, degree: int = 3) -> Any:
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(phi, rows, k=degree, axis=1)


def as_columns(table: Any) -> Any:
    """Return a DataFrame or a Dataset as a dict of its columns, and anything else as it is."""
    if hasattr(table, "data_vars"):
        return {name: table[name].values for name in table.variables}
    if hasattr(table, "columns"):
        return dict(table.reset_index(drop=table.index.name in (None, *table.columns)).items())
    return table


def _checked_columns(table: Columns) -> dict[str, Floats]:
    """Return the columns of a table as arrays, or refuse a table that cannot be a closure."""
    if not isinstance(table := as_columns(table), Mapping):
        raise InputError(
            f"{KEY}: must be a dict of columns, a DataFrame or a Dataset. Only a case takes the "
            "name of a file"
        )
    spellings = {name.lower(): name for name in (*COLUMNS, OPTIONAL)}
    table = {
        spellings[own]: column
        for name, column in table.items()
        if (own := str(name).lower()) in spellings
    }
    if missing := [name for name in COLUMNS if name not in table]:
        raise InputError(f"{KEY}: lacks {', '.join(missing)}; it needs {', '.join(COLUMNS)}")
    columns = {}
    for name in sorted(table, key=list(spellings.values()).index):
        try:
            column = np.asarray(table[name], dtype=float)
            columns[name] = np.broadcast_to(column, np.shape(table["volume_fraction"])).copy()
        except (TypeError, ValueError):
            raise InputError(f"{KEY}.{name}: must hold one number for each row") from None
    phi = columns["volume_fraction"]
    if phi.ndim != 1 or not FEWEST_ROWS <= len(phi) <= MOST_ROWS:
        raise InputError(f"{KEY}: must have {FEWEST_ROWS} to {MOST_ROWS:,} rows, not {phi.size:,}")
    _check_rows(columns)
    return columns


def _check_rows(columns: dict[str, Floats]) -> None:
    phi = columns["volume_fraction"]

    def refuse(name: str, is_wrong: Any, why: str) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            place = f" (volume_fraction = {phi[row]:g})" * (name != "volume_fraction")
            raise InputError(
                f"{KEY}: row {row + 1}{place} has {name} = {columns[name][row]:g}; {why}"
            )

    for name, column in columns.items():
        refuse(name, ~(abs(column) < LARGEST_VALUE), "each value must be a finite number")
        if name in POSITIVE:
            refuse(name, column <= 0, "it must be positive")
        if name in NOT_NEGATIVE:
            refuse(name, column < 0, "it must not be negative")
    refuse("volume_fraction", np.diff(phi, prepend=-1) <= 0, "it must increase from row to row")
    refuse(
        "Z",
        np.diff(phi * columns["Z"], prepend=-1) <= 0,
        "the pressure, which goes as volume_fraction times Z, must increase from row to row",
    )
