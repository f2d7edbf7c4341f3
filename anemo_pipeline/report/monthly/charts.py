"""The month's wind at one height, and its profile."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from anemo_pipeline.report.drawing.axes import count_axis, number_axis
from anemo_pipeline.report.drawing.chart import BLUE, GREY, ORANGE, Axis, Chart, Series
from anemo_pipeline.report.source import Row

Bins = Mapping[str, Sequence[Row]]

ROSE_RADIUS = 88
_SPEED = "wind speed, m/s"
_HOURS = Axis(0, 24, "hour, by the logger's clock", [(hour, f"{hour}") for hour in range(0, 25, 3)])
# A percentile of fewer rows is noise.
_LEAST_TURBULENCE_ROWS = 10


class Rose(NamedTuple):
    """Each ring is its radius and its label. The others are SVG paths around the origin."""

    rings: list[tuple[float, str]]
    time: str
    energy: str
    prevailing_deg: int


def rose(sectors: Sequence[Row]) -> Rose | None:
    if not sectors:
        return None
    shares = (row[name] for row in sectors for name in ("time_pct", "energy_pct"))
    axis = number_axis([0, *shares], "", 4)

    def wedges(name: str, half_deg: float) -> str:
        paths = []
        for row in sectors:
            radius = ROSE_RADIUS * axis.share(row[name] or 0)
            edges = np.radians([row["bin"] - half_deg, row["bin"] + half_deg])
            (x1, x2), (y1, y2) = radius * np.sin(edges), -radius * np.cos(edges)
            paths.append(
                f"M0 0L{x1:.1f} {y1:.1f}A{radius:.1f} {radius:.1f} 0 0 1 {x2:.1f} {y2:.1f}z"
            )
        return "".join(paths)

    rings = [(ROSE_RADIUS * float(axis.share(at)), f"{text} %") for at, text in axis.ticks[1:]]
    prevailing = max(sectors, key=lambda row: row["time_pct"])["bin"]
    return Rose(rings, wedges("time_pct", 14), wedges("energy_pct", 5), prevailing)


def charts(heights: Sequence[Row], shown: Row, bins: Bins, days: int) -> Iterator[Chart]:
    """`heights` are the month's rows of `monthly_summary`, and the bins are of the one `shown`."""
    at = f"at {shown['height_m']:g} m"
    yield _distribution(f"Distribution {at}", shown, bins["speed"])
    if profile := [row for row in heights if row["profile_m_s"]]:
        yield _shear(profile)
    if known := [row for row in bins["speed"] if row["turbulence_rows"] >= _LEAST_TURBULENCE_ROWS]:
        yield _turbulence(f"Turbulence {at}", known)
    yield _means(f"Daily course {at}", bins["hour"], _HOURS, range(24), 0.5)
    by_day = count_axis(days, "day of the month")
    yield _means(f"Daily means {at}", bins["day"], by_day, range(1, days + 1), 0)


def _distribution(title: str, month: Row, bins: Sequence[Row]) -> Chart:
    x = [max(row["bin"] + side, 0) for row in bins for side in (-0.45, -0.45, 0.45, 0.45)]
    y = [height for row in bins for height in (0, row["time_pct"], row["time_pct"], 0)]
    series, caption = [Series("area", BLUE, x, y, "measured and filled")], ""
    if shape := month["weibull_shape"]:
        scale, speeds = month["weibull_scale_m_s"], np.linspace(0.1, max(x), 80)
        density = (
            shape / speeds * np.exp(shape * np.log(speeds / scale) - (speeds / scale) ** shape)
        )
        series.append(Series("line", ORANGE, speeds.tolist(), (100 * density).tolist(), "Weibull"))
        y = [*y, 100 * density[speeds >= 0.5].max(initial=0)]
        caption = f"Weibull scale {scale:.2f} m/s and shape {shape:.2f}, by maximum likelihood."
    return Chart(title, caption, number_axis([0, *x], _SPEED), number_axis(y, "time, %"), series)


def _shear(profile: Sequence[Row]) -> Chart:
    heights, means = (np.array([row[n] for row in profile]) for n in ("height_m", "profile_m_s"))
    exponent, along = profile[0]["shear_exponent"], np.linspace(heights.min(), heights.max(), 30)
    fitted = np.exp(np.mean(np.log(means / heights**exponent))) * along**exponent
    return Chart(
        "Shear",
        f"Exponent {exponent:.3f}, from the rows in which every height has over 3 m/s.",
        number_axis([*means, *fitted], f"{_SPEED}, in those rows"),
        number_axis([0, *heights], "height, m"),
        [
            Series("line", ORANGE, fitted.tolist(), along.tolist(), "power law"),
            Series("dots", BLUE, means.tolist(), heights.tolist(), "each height"),
        ],
    )


def _turbulence(title: str, bins: Sequence[Row]) -> Chart:
    speeds, means, high = (
        [row[name] for row in bins] for name in ("bin", "turbulence_pct", "turbulence_p90_pct")
    )
    caption = "From sound, unshadowed cups alone."
    if 15 in speeds:
        caption += f" At 15 m/s the mean is {means[speeds.index(15)]:.1f} %."
    return Chart(
        title,
        caption,
        number_axis([0, *speeds], _SPEED),
        number_axis([0, *high], "intensity, %"),
        [
            Series("line", BLUE, speeds, means, "mean"),
            Series("dashed", GREY, speeds, high, "90th percentile"),
        ],
    )


def _means(
    title: str, bins: Sequence[Row], axis: Axis, every: Sequence[int], middle: float
) -> Chart:
    found = {row["bin"]: row["mean_m_s"] for row in bins}
    x, y = [one + middle for one in every], [found.get(one, np.nan) for one in every]
    series = [Series("line", BLUE, x, y), Series("dots", BLUE, x, y)]
    return Chart(title, "", axis, number_axis([0, *y], _SPEED), series)
