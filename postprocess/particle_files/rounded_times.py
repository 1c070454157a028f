"""This module guards the velocities of tracks against times that were saved with too few digits.

A velocity is divided by an interval, which rounding changes far more than it does a time.
"""

import numpy as np

from closure.support.arrays import Floats

SAME_INTERVAL = 1e-3  # Intervals that differ by less than this share are equal.
FEW_ODD = 0.05  # So small a share of odd intervals is taken for lost frames, and does little harm.
LARGEST_SHIFT = 0.6  # Rounding moves a time by less than this share of an interval.
COARSE_DIGIT = 0.2  # A last digit of this share of an interval raises T by about 2%.


def without_rounding(t: Floats, steps: Floats, time_step: float | None, notes: list[str]) -> Floats:
    """Return even times if numbered frames have nearly even ones, and else warn of any rounding."""
    is_numbered = bool((np.diff(steps) > 0).all())
    intervals = np.diff(t)[np.diff(steps) == 1] if is_numbered else np.diff(t)
    if not intervals.size:
        return t
    usual = np.sort(intervals)[len(intervals) // 2]
    departures = abs(intervals - usual)
    odd = departures[departures > SAME_INTERVAL * usual]
    if len(odd) <= max(1, FEW_ODD * len(intervals)):
        return t
    if is_numbered:
        fitted = float(np.polyfit(steps - steps[0], t - t[0], 1)[0])
        for interval in (time_step or fitted), fitted:
            even = interval * steps + np.mean(t - interval * steps)
            if abs(even - t).max() < LARGEST_SHIFT * interval:
                notes.append(
                    "source: its times seem rounded, which would spoil the velocities. So its "
                    f"frames are taken to be evenly spaced, by {interval:.6g}; if they are not, "
                    "say that there is no step (--column step=)"
                )
                return np.asarray(even)
    # Rounded intervals differ by a power of ten, which is their last digit.
    digit = 10.0 ** np.round(np.log10(odd.min()))
    if digit > COARSE_DIGIT * usual and np.allclose(odd / digit, np.round(odd / digit), 0, 0.02):
        notes.append(
            f"source: its intervals differ by multiples of {digit:g}. If its times are rounded to "
            "that, T is too high, by up to a factor of 2; give more digits, or number the frames"
        )
    return t
