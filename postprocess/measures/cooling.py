"""How fast a run cools, beside Haff's law."""

import xarray as xr

from closure import InputError
from closure.support.stamp import PER_CLOCK, labels
from postprocess.access.checking import checked_run
from postprocess.access.runs import require


def cooling_rate(run: xr.Dataset) -> xr.Dataset:
    """`cooling_rate` = −d ln⟨T⟩/ds along `s_series`, from a cubic spline through the samples.

    `haff_rate` is the uniform gas's ζ*, and `log_T_excess` is how far ln⟨T⟩ lies above Haff's law.
    """
    from scipy.interpolate import CubicSpline

    run = checked_run(run, in_time=True)
    require(run, "s_series", "log_T_mean")
    if run.sizes.get("s_series", 1) < 2:
        raise InputError("run: a cooling rate needs at least two samples of the series")
    s, log_T, zeta = run["s_series"].values, run["log_T_mean"].values, run.attrs["zeta"]
    return xr.Dataset(
        {
            "cooling_rate": (
                "s_series",
                -CubicSpline(s, log_T)(s, 1),
                labels("cooling rate", PER_CLOCK),
            ),
            "haff_rate": ((), zeta, labels("cooling rate of a uniform gas", PER_CLOCK)),
            "log_T_excess": ("s_series", log_T + zeta * s, labels("ln of <T> over Haff's law")),
        },
        {"s_series": run["s_series"]},
    )
