"""Each month's Weibull distribution and shear, from the filled series."""

from collections.abc import Iterator, Sequence

import numpy as np

from anemo_pipeline.methods.cassity.distributions import fit_weibull
from anemo_pipeline.methods.handover.timeline import Timeline
from anemo_pipeline.record import FloatArray

# In lighter wind the profile follows no power law.
_MIN_SHEAR_SPEED_M_S = 3.0
_LEAST_ROWS = 24


def monthly_climate(
    timeline: Timeline, heights_m: Sequence[float], speeds_m_s: FloatArray
) -> Iterator[list[dict[str, float]]]:
    """For each month, each height's columns of `monthly_summary`. The speeds are (row, height)."""
    months = timeline.month_of_bin[timeline.bins]
    for month in range(len(timeline.months)):
        speeds, lengths_s = speeds_m_s[months == month], timeline.lengths_s[months == month]
        found: list[dict[str, float]] = [{} for _ in heights_m]
        for row, own in zip(found, speeds.T, strict=True):
            if (own > 0).sum() >= _LEAST_ROWS:
                row["weibull_shape"], row["weibull_scale_m_s"] = fit_weibull(own[own > 0, None])[0]
        present = np.flatnonzero(np.isfinite(speeds).sum(axis=0) >= _LEAST_ROWS)
        windy = (speeds[:, present] > _MIN_SHEAR_SPEED_M_S).all(axis=1)
        if len(present) > 1 and windy.sum() >= _LEAST_ROWS:
            means = np.average(speeds[windy][:, present], axis=0, weights=lengths_s[windy])
            exponent = np.polyfit(np.log(np.take(heights_m, present)), np.log(means), 1)[0]
            for place, mean in zip(present, means, strict=True):
                found[place] |= {"profile_m_s": mean, "shear_exponent": exponent}
        yield found
