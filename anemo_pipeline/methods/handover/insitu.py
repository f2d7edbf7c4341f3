"""Has a pair of anemometers kept its calibration? After the in-situ test of IEC 61400-50-1.

The standard's text was not at hand, so this claims no compliance. See docs/handover.md.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from anemo_pipeline.methods.handover.direction import apart_deg
from anemo_pipeline.methods.handover.settings import InSituSettings
from anemo_pipeline.record import FloatArray, IntArray, Sensor

NOT_ENOUGH = "not enough data"
_SECTOR_STEP_DEG = 5

# Its centre and its width, in degrees.
Sector = tuple[float, float]


class Period(NamedTuple):
    """A pair's speeds in m/s and the wind's direction, with NaN for what is left out."""

    primary: FloatArray
    control: FloatArray
    direction_deg: FloatArray


def pairs(cups: Sequence[Sensor], settings: InSituSettings) -> list[tuple[Sensor, ...]]:
    """Each as its primary and its control."""
    ranked = sorted(
        cups, key=lambda c: (c.name not in settings.primaries, -(c.height_m or 0), c.name)
    )
    return [
        (primary, control)
        for primary, control in combinations(ranked, 2)
        if abs((primary.height_m or 0) - (control.height_m or 0))
        <= settings.max_height_difference_m
    ]


def compare(
    first: Period, last: Period, shadows: Sequence[Sector], settings: InSituSettings
) -> list[dict[str, Any]]:
    """A row of the relation `insitu` for each bin of the control's speed.

    A line fitted in the first period turns the control's speed into the primary's. A deviation is
    that less the primary's own in the last period, so it is positive where the primary has slowed.
    """
    span_m_s = settings.max_speed_m_s - settings.min_speed_m_s
    count = int(span_m_s / settings.bin_width_m_s + 1e-9)
    edges = settings.min_speed_m_s + settings.bin_width_m_s * np.arange(count + 1)

    def counts(centre: float) -> IntArray:
        binned = (_bins(period, centre, edges, settings) for period in (first, last))
        return np.array([np.bincount(bins[bins >= 0], minlength=count) for bins in binned])

    filled = {centre: counts(centre) for centre in _free_sectors(shadows, settings)}
    centre = max(filled, key=lambda c: (filled[c].min(), filled[c].min(axis=0).sum()), default=None)
    rows: list[dict[str, Any]] = [
        {"speed_bin_m_s": float(middle), "rows": 0, "first_rows": 0, "passed": None}
        for middle in (edges[:-1] + edges[1:]) / 2
    ]
    if centre is not None:
        fitted, bins = (
            _bins(first, centre, edges, settings) >= 0,
            _bins(last, centre, edges, settings),
        )
        line = None
        if np.count_nonzero(filled[centre][0] >= settings.min_rows) >= min(2, count):
            line = np.polyfit(first.control[fitted], first.primary[fitted], 1)
        half = settings.sector_width_deg / 2
        for place, row in enumerate(rows):
            row["first_rows"], row["rows"] = filled[centre][:, place].tolist()
            row["from_deg"], row["to_deg"] = (centre - half) % 360, (centre + half) % 360
            if line is not None:
                row["slope"], row["offset_m_s"] = line.tolist()
                if min(row["first_rows"], row["rows"]) >= settings.min_rows:
                    deviations = (np.polyval(line, last.control) - last.primary)[bins == place]
                    row |= _judged(deviations, settings)
    passed = {row["passed"] for row in rows}
    result = "failed" if False in passed else NOT_ENOUGH if None in passed else "passed"
    return [row | {"result": result, "limit_m_s": settings.max_deviation_m_s} for row in rows]


def _judged(deviations: FloatArray, settings: InSituSettings) -> dict[str, Any]:
    mean, error = deviations.mean(), deviations.std(ddof=1) / np.sqrt(len(deviations))
    total = float(np.hypot(mean, error))
    return {
        "mean_deviation_m_s": float(mean),
        "standard_error_m_s": float(error),
        "deviation_m_s": total,
        "passed": total < settings.max_deviation_m_s,
    }


def _bins(
    period: Period, centre_deg: float, edges: FloatArray, settings: InSituSettings
) -> IntArray:
    """Each row's bin, or -1."""
    used = apart_deg(period.direction_deg, centre_deg) <= settings.sector_width_deg / 2
    used &= np.isfinite(period.primary) & (period.control < edges[-1])
    return np.where(used, np.searchsorted(edges, period.control, "right") - 1, -1)


def _free_sectors(shadows: Sequence[Sector], settings: InSituSettings) -> Iterator[float]:
    """Their centres."""
    if settings.sector_centre_deg is not None:
        yield settings.sector_centre_deg
        return
    reach = settings.sector_width_deg / 2 + settings.shadow_margin_deg
    for centre in range(0, 360, _SECTOR_STEP_DEG):
        if all(apart_deg(centre, middle) >= reach + width / 2 for middle, width in shadows):
            yield float(centre)
