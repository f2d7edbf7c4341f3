"""The uncertainty of a height's mean, line by line. Each is one standard deviation in per cent."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.fft import irfft, rfft

from anemo_pipeline.methods.handover.filling import Errors, Fill
from anemo_pipeline.methods.handover.settings import UncertaintySettings
from anemo_pipeline.methods.handover.timeline import Timeline
from anemo_pipeline.record import FloatArray

# The lines that the record itself gives.
OF_THE_DATA = ("filling", "holes", "wear")
# The weather in a gap is not quite that of the rows that were learnt from.
_OTHER_WEATHER = 0.005
# Where nothing is stated: a wind tunnel's calibration, a first-class cup, and a sound boom.
_CALIBRATION_PCT, _CLASS_NUMBER, _MOUNTING_PCT = 1.0, 1.7, 1.0
_UNJUDGED_LOSS_PCT = 5.0


class Line(NamedTuple):
    component: str
    uncertainty_pct: float
    basis: Literal["measured", "stated", "assumed"]
    note: str


class Cup(NamedTuple):
    """What is known of one: the least loss that would be reported, and what its metadata says."""

    least_loss_pct: float | None = None
    calibration_m_s: float | None = None
    class_number: float | None = None


def filling_line(timeline: Timeline, fills: Sequence[Fill], weights: FloatArray) -> Line:
    """`weights` is each row's share of the mean, over the mean. Ways of filling may err alike."""
    measured = assumed = 0.0
    for fill in fills:
        shares = weights[fill.rows] * fill.scale_m_s
        if isinstance(fill.errors, Errors):
            measured += _regression_error(timeline, fill, fill.errors, shares)
        else:
            assumed += fill.errors * shares.sum()
    if assumed > measured:
        note = "Mostly shadowed speeds, with an assumed error in the depth of the wake."
        return Line("filling", 100 * (measured + assumed), "assumed", note)
    note = "From the estimates' errors in rows that they had not learnt from."
    return Line(
        "filling", 100 * (measured + assumed), "measured", note if fills else "No estimates."
    )


def holes_line(timeline: Timeline, speed_m_s: FloatArray, min_coverage_pct: float) -> Line:
    """Against a record with no hole between the same first and last day."""
    seconds, sums = timeline.binned(speed_m_s)
    had, whole = (
        one * timeline.weights(one, min_coverage_pct) for one in (seconds, timeline.campaign_s)
    )
    means = sums[seconds > 0] / seconds[seconds > 0]
    error = _slid(had - whole, means / (means.mean() or 1) - 1)
    note = "How far the same holes move the mean when they are put elsewhere in this record."
    return Line("holes", 100 * error, "measured", note)


def wear_line(cups: Sequence[Cup]) -> Line:
    """Each cup may have worn steadily, by any amount up to the least that would be reported."""
    limits = np.array([cup.least_loss_pct or _UNJUDGED_LOSS_PCT for cup in cups])
    error = float(np.sqrt(np.sum(limits**2 / 12)) / len(cups))
    if all(cup.least_loss_pct for cup in cups):
        note = f"A loss under {limits.max():.1f} % would not show on this mast."
        return Line("wear", error, "measured", note)
    note = f"A cup could not be judged, and is taken to have lost up to {_UNJUDGED_LOSS_PCT:g} %."
    return Line("wear", error, "assumed", note)


def instrument_lines(
    cups: Sequence[Cup], mean_m_s: float, settings: UncertaintySettings
) -> Iterator[Line]:
    """A height's cups share a wind tunnel, a design and a mast, so these do not average out."""
    speed = max(mean_m_s, 1)
    certified = [100 * cup.calibration_m_s / speed for cup in cups if cup.calibration_m_s]
    yield _chosen("calibration", settings.calibration_pct, certified, _CALIBRATION_PCT)
    classes = [cup.class_number for cup in cups if cup.class_number]
    line = _chosen("class", settings.class_number, classes, _CLASS_NUMBER)
    # A class number k bounds the error at k (0.05 m/s + 0.005 of the speed).
    number = line.uncertainty_pct
    error = 100 * number * (0.05 / speed + 0.005) / 3**0.5
    yield line._replace(uncertainty_pct=error, note=f"Class {number:.2g}. {line.note}")
    yield _chosen("mounting", settings.mounting_pct, [], _MOUNTING_PCT)


def _chosen(component: str, setting: float | None, listed: list[float], default: float) -> Line:
    if setting is not None:
        return Line(component, setting, "stated", "From the settings.")
    if listed:
        return Line(component, float(np.mean(listed)), "stated", "From the IEA Task 43 file.")
    return Line(component, default, "assumed", "A usual value. State yours under [uncertainty].")


def _regression_error(timeline: Timeline, fill: Fill, errors: Errors, shares: FloatArray) -> float:
    days = timeline.days
    counts = np.bincount(days[errors.rows])
    daily = np.bincount(days[errors.rows], errors.shares)[counts > 0] / counts[counts > 0]
    in_gaps = _slid(np.bincount(days[fill.rows], shares, days.max() + 1).astype(float), daily)
    # The regression's own level is known only as well as the mean of those errors is.
    level = np.std([part.mean() for part in np.array_split(errors.shares, 6)]) / 5**0.5
    reach = max(len(np.unique(days[fill.rows])) / len(daily), 1)
    common = shares.sum() * np.sqrt(level**2 + reach * _OTHER_WEATHER**2)
    return float(np.hypot(in_gaps, common))


def _slid(weights: FloatArray, series: FloatArray) -> float:
    """The root mean square of a weighted sum, as its weights slide all the way round a series.

    That keeps both the lengths of the gaps and the persistence of the weather.
    """
    count = len(weights)
    sums = irfft(rfft(weights).conj() * rfft(np.resize(series, count)), count)
    return float(np.sqrt(np.mean(sums**2)))
