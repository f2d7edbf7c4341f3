"""What the page draws of a sensor, and what a decision does to its mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from anemo_pipeline.decisions.decision import Decisions
from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.record import BoolArray, FloatArray, IntArray, TimeArray
from anemo_pipeline.review import thinning
from anemo_pipeline.review.requests import as_ms
from anemo_pipeline.review.site import Site
from anemo_pipeline.spans import Span

_MOST_CUPS, _MOST_TURBINES, _MOST_VANES = 10, 4, 4
# Below this, a ratio says more of friction than of the wind.
_MIN_SPEED_M_S = 3.0
# Offered as a reference beside the sensors. The ratio to it is the residual that the verdict read.
ENSEMBLE = "the ensemble's estimate"
_PANELS = {"anemometer": "speed", "vane": "direction", "thermometer": "temperature"}


def plot(site: Site, sensor: str, reference: str | None, span: Span) -> dict[str, Any]:
    """The lines of four panels within a span, and the stretches that are flagged."""
    decisions, kind = site.decisions(), site.sensors[sensor]["kind"]
    most_cups = _MOST_TURBINES if site.sensors[sensor]["turbine"] else _MOST_CUPS
    nearest = {one: _nearest(site, sensor, one) for one in _PANELS}
    offered = [name for name in nearest.get(kind, [])[:most_cups] if name != sensor]
    cups, thermometers = nearest["anemometer"][:most_cups], nearest["thermometer"][:1]
    vanes = nearest["vane"][: 1 if site.sensors[sensor]["turbine"] else _MOST_VANES]
    series, sound = {}, {}
    for name, (times, values) in site.means([*cups, *vanes, *thermometers, *offered]).items():
        first, after = np.searchsorted(times, np.array(span))
        # A row beyond each edge, so that the lines reach it.
        rows = slice(max(first - 1, 0), after + 1)
        series[name] = times[rows], values[rows]
        sound[name] = ~site.flagged(name, times[rows], decisions)
    if kind == "anemometer" and len((estimate := site.estimate(sensor))[0]):
        rows = slice(*np.searchsorted(estimate[0], np.array(span)))
        series[ENSEMBLE] = estimate[0][rows], estimate[1][rows]
        sound[ENSEMBLE], offered = np.ones(len(series[ENSEMBLE][0]), bool), [ENSEMBLE, *offered]
    if reference not in offered:
        reference = _working(offered, sound)
    cups += [ENSEMBLE] * (reference == ENSEMBLE)
    shown_vanes = [sensor, reference] if kind == "vane" else [_working(vanes, sound)]
    lines: list[dict[str, Any]] = []
    for name in filter(None, [*cups, *shown_vanes, *thermometers]):
        panel = "speed" if name == ENSEMBLE else _PANELS[site.sensors[name]["kind"]]
        times, values = series[name]
        # Every point costs time to draw, and the lines in the background need fewer.
        in_background = panel == "speed" and name not in (sensor, reference)
        buckets = thinning.BUCKETS // (2 if in_background else 1)
        line = (
            thinning.dots(_ms(times), values)
            if panel == "direction"
            else thinning.envelope(_ms(times), values, site.step_ms, buckets)
        )
        lines.append({"panel": panel, "name": name, **line})
    middle = None
    if reference:
        (times, values), used = series[reference], sound[reference]
        times, compared = _compared(kind, series[sensor], (times[used], values[used]))
        middle = np.percentile(compared, [3, 97]).tolist() if len(compared) else None
        for name, thin in (("each row", thinning.envelope), ("median", thinning.medians)):
            line = thin(_ms(times), compared, site.step_ms)
            lines.append({"panel": "ratio", "name": name, **line})
    return {
        "lines": lines,
        "every_row": all(len(times) <= 2 * thinning.BUCKETS for times, _ in series.values()),
        "kind": kind,
        "reference": reference,
        "references": offered,
        "ratio_range": middle,
        "flagged": _runs(series[sensor][0], ~sound[sensor], site.step) if sensor in series else [],
    }


def effect(site: Site, sensor: str, decisions: Decisions | None) -> dict[str, float | None]:
    """The mean and the recovery over the whole record; as logged, without `decisions`."""
    times, values = site.means([sensor])[sensor]
    if decisions:
        values = values[~site.flagged(sensor, times, decisions)]
    has_mean = len(values) and site.sensors[sensor]["kind"] == "anemometer"
    covered = len(values) * site.step / (site.period[1] - site.period[0])
    return {
        "mean_m_s": float(values.mean()) if has_mean else None,
        "recovery_pct": min(100 * float(covered), 100),
    }


def _nearest(site: Site, sensor: str, kind: str) -> list[str]:
    """The site's sensors of a kind: those of its own turbine or height first."""
    own = site.sensors[sensor]
    cups = (n for n in site.of_kind("anemometer") if site.sensors[n]["turbine"] == own["turbine"])
    neighbours = site.neighbours(next(cups, sensor)) if own["turbine"] else []

    def distance(name: str) -> tuple[bool, bool, int, float]:
        other = site.sensors[name]
        rank = [*neighbours, other["turbine"]].index(other["turbine"])
        apart_m = abs((other["height_m"] or 0) - (own["height_m"] or 0))
        return name != sensor, other["turbine"] != own["turbine"], rank, apart_m

    return sorted(site.of_kind(kind), key=distance)


def _working(names: Sequence[str], sound: dict[str, BoolArray]) -> str | None:
    """The first that has nearly as many sound rows as any."""
    counts = {name: sound[name].sum() for name in names}
    return next((name for name in names if counts[name] >= 0.8 * max(counts.values())), None)


def _compared(
    kind: str, own: tuple[TimeArray, FloatArray], other: tuple[TimeArray, FloatArray]
) -> tuple[TimeArray, FloatArray]:
    """An anemometer's ratio to another; of any other sensor, the difference."""
    times, here, there = np.intersect1d(own[0], other[0], True, return_indices=True)
    values, references = own[1][here], other[1][there]
    if kind == "anemometer":
        windy = references >= _MIN_SPEED_M_S
        return times[windy], values[windy] / references[windy]
    return times, wrapped(values - references)


def _runs(times: TimeArray, mask: BoolArray, step: np.timedelta64) -> list[list[int | None]]:
    runs = zip(*runs_of(mask), strict=True)
    return [[as_ms(times[first]), as_ms(times[after - 1] + step)] for first, after in runs]


def _ms(times: TimeArray) -> IntArray:
    return times.astype(np.int64) * 1000
