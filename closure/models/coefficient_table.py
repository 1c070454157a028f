"""This module checks and interpolates a user's table of coefficients against the volume fraction.

Each column is interpolated by a cubic spline through its inverse hyperbolic sine. That function is
linear near 0 and logarithmic far from it, so one rule serves a column that passes through 0 and a
column that diverges at the packing limit.
"""

import collections
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.options import Columns
from closure.support.arrays import Floats

KEY = "closure_table"
COEFFICIENTS = "chi", "Z", "zeta", "eta", "eta_b", "lambda", "mu", "xi"
COLUMNS = "volume_fraction", *COEFFICIENTS
TAU_T_COLUMN = "tau_t"  # A table with this column says for which grains it was made.
FEWEST_ROWS, MOST_ROWS = 4, 10_000
POSITIVE, NOT_NEGATIVE = (
    ("chi", "Z", "eta", "lambda", TAU_T_COLUMN),
    ("volume_fraction", "zeta", "eta_b"),
)
LARGEST_VALUE, TINY = 1e30, 1e-300
SLOPED = "chi", "Z", "zeta"  # The slopes of these columns enter the theory of stability.
STAIR_REACH = 1.1  # The slopes are checked up to this factor away in the volume fraction.


class CoefficientTable:
    """A `CoefficientTable` gives the reduced coefficients at any volume fraction within its rows.

    Beyond its first and last rows it gives the values of those rows.
    """

    def __init__(self, table: Columns) -> None:
        self.columns = _checked_columns(table)
        self.phi = self.columns["volume_fraction"]
        self._stretched = np.arcsinh([self.columns[name] for name in COEFFICIENTS])
        self._spline = _spline_through(self.phi, self._stretched)
        self._require_positive_between_rows()

    def at(self, phi: Floats) -> dict[str, Floats]:
        """Return each coefficient at the volume fraction `phi`."""
        rows = np.sinh(self._spline(np.clip(phi, self.phi[0], self.phi[-1])))
        values = dict(zip(COEFFICIENTS, rows, strict=True))
        # Beside a row that holds 0, the spline may dip just below it.
        return values | {name: np.maximum(values[name], 0.0) for name in ("zeta", "eta_b")}

    def log_slopes(self, phi: Floats) -> dict[str, Floats]:
        """Return d ln y/d ln φ of each coefficient y, or 0 where y is 0."""
        rows = _log_slopes(self._spline, np.clip(phi, self.phi[0], self.phi[-1]))
        return dict(zip(COEFFICIENTS, rows, strict=True))

    def uncertainty(self, low: Floats | float, high: Floats | float) -> Floats:
        """Estimate the interpolation's largest relative error between two volume fractions."""
        return self._largest(self._uncertainties, low, high)

    def slope_uncertainty(self, low: Floats | float, high: Floats | float) -> Floats:
        """Estimate the largest error of the slopes that decide stability, likewise."""
        # Rounded values form stairs, whose flat treads look smooth. So look a little further.
        return self._largest(self._slope_uncertainties, low / STAIR_REACH, high * STAIR_REACH)

    def _largest(self, errors: Floats, low: Floats | float, high: Floats | float) -> Floats:
        is_used = np.less_equal.outer(low, self.phi[1:]) & np.greater_equal.outer(
            high, self.phi[:-1]
        )
        return np.asarray((is_used * errors).max(axis=-1))

    def _between_rows(self, share: float) -> Floats:
        return np.asarray(self.phi[:-1] + share * np.diff(self.phi))

    @functools.cached_property
    def _quadratic(self) -> Any:
        return _spline_through(self.phi, self._stretched, degree=2)

    @functools.cached_property
    def _uncertainties(self) -> Floats:
        """Estimate each interval's error, as the largest difference from a quadratic spline.

        A coefficient that is smaller than 1 counts by its absolute error, except the cooling rate.
        """
        middles = self._between_rows(0.5)
        cubic = self._spline(middles)
        errors = abs(cubic - self._quadratic(middles))
        at = COEFFICIENTS.index("zeta")
        errors[at] /= np.clip(abs(cubic[at]), TINY, 1.0)
        return np.asarray(errors.max(axis=0))

    @functools.cached_property
    def _slope_uncertainties(self) -> Floats:
        """Estimate each interval's error of d ln y/d ln φ likewise, for χ, Z and ζ.

        A slope that is smaller than 1 counts by its absolute error.
        """
        # The two splines' slopes differ most near the rows, and their values between them.
        rows, phi = [COEFFICIENTS.index(name) for name in SLOPED], self._between_rows(0.1)
        cubic, quadratic = (_log_slopes(own, phi)[rows] for own in (self._spline, self._quadratic))
        return np.asarray((abs(cubic - quadratic) / np.maximum(abs(cubic), 1.0)).max(axis=0))

    def _require_positive_between_rows(self) -> None:
        phi = np.concatenate([self._between_rows(share) for share in np.arange(1, 8) / 8])
        for name, values in zip(COEFFICIENTS, self._spline(phi), strict=True):
            is_wrong = abs(values) > np.arcsinh(LARGEST_VALUE)
            if name in POSITIVE:
                is_wrong |= values <= 0
            if is_wrong.any():
                raise InputError(
                    f"{KEY}: {name} changes too abruptly to be interpolated near volume_fraction "
                    f"= {phi[is_wrong].max():.3g}; add rows there, or drop the rows beyond"
                )


def _log_slopes(spline: Any, phi: Floats) -> Floats:
    stretched = spline(phi)  # With y = sinh s, d ln y is ds/tanh s.
    return np.asarray(phi * spline(phi, 1) / np.where(stretched != 0, np.tanh(stretched), np.inf))


def _spline_through(phi: Floats, rows: Floats, degree: int = 3) -> Any:
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(phi, rows, k=degree, axis=1)


def as_columns(table: Any) -> Any:
    """Return a DataFrame or a Dataset as a dict of its columns, and anything else as it is."""
    if hasattr(table, "data_vars"):
        return {name: table[name].values for name in table.variables}
    if hasattr(table, "columns"):
        _require_distinct(table.columns)
        return dict(table.reset_index(drop=table.index.name in (None, *table.columns)).items())
    return table


def _require_distinct(names: Iterable[Any]) -> None:
    counts = collections.Counter(str(name).lower() for name in names)
    if repeated := [name for name in (*COLUMNS, TAU_T_COLUMN) if counts[name.lower()] > 1]:
        raise InputError(f"{KEY}: has more than one column {repeated[0]}; keep one")


def _checked_columns(table: Columns) -> dict[str, Floats]:
    """Return the columns of a table as arrays, or refuse a table that cannot be a closure."""
    if not isinstance(table := as_columns(table), Mapping):
        raise InputError(
            f"{KEY}: must be a dict of columns, a DataFrame or a Dataset. Only a case takes the "
            "name of a file"
        )
    _require_distinct(table)
    spellings = {name.lower(): name for name in (*COLUMNS, TAU_T_COLUMN)}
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
            place = "" if name == "volume_fraction" else f" (volume_fraction = {phi[row]:g})"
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
