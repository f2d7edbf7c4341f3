"""A window's figures of merit: its residuals summed up. The detector reads nothing else of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from anemo_pipeline.methods.common.power_curves import POWER, fleet_offsets_pct
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import mean_of, padded, totals
from anemo_pipeline.methods.ensemble.blend import Blend, RatioBlend
from anemo_pipeline.methods.ensemble.estimates import Estimates, winsorized
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.results import Figure
from anemo_pipeline.methods.window import WINDOW_DAYS
from anemo_pipeline.record import HOUR, BoolArray, FloatArray, IntArray, Sensor

ARCS = 24
BAND_EDGES_M_S = np.array([0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 11.0])
# Below this a sound cup may stand still. Above it friction is lost in the scatter.
LIGHT_WIND_M_S = (1.2, 4.5)
# Errors last, so a day's mean is as good as one row's if it has this many.
_LASTING_ROWS = 6.0
# A narrow sector is all tail, so there only wild rows are pulled in.
_WILD_PCT = 25.0
_WITNESS = "witness "
# The shape of each series for one cup. Those of the first table have a first axis by witness.
_BY_WITNESS = {
    "days": (2, 3, -1),
    "sectors": (3, ARCS),
    "reference": (2,),
    "agreement": (2,),
    "marks": (3,),
}
_BY_CUP = {"hours": (4, -1), "bands": (3, len(BAND_EDGES_M_S) + 1)}
_DETAILS = (
    "standard_error_pct",
    "margin",
    "friction_pct",
    "blind_share",
    "iced",
    "ratios_pct",
    "cold_share",
    "baseline",
)


@dataclass(frozen=True, eq=False)
class WindowSums:
    """Arrays have a first axis by cup. Sums come in threes: the weighted residual, the weight,
    and the weight times the scatter.

    By witness, before its `reference` level is taken off: `days` has the residual in wind, in per
    cent, and then what light wind adds to that, as a difference of squared speeds; `sectors` has
    the first by direction. `agreement` is what those two would be if a pair at one height agreed,
    or a turbine were like its fleet. `marks` says whether it was compared in frost, has learnt
    enough, and was trusted.

    Of the blend: `hours` has each hour's weight, residual, uncertainty and direction, and `bands`
    has by speed the count of mild rows, their expected speeds and their measured ones.
    """

    start: np.datetime64
    cups: tuple[str, ...]
    witnesses: tuple[tuple[str, ...], ...]
    residual_pct: FloatArray
    row_count: IntArray
    details: dict[str, FloatArray]
    series: dict[str, FloatArray]

    @classmethod
    def of_figures(cls, start: np.datetime64, figures: Sequence[Figure]) -> Self:
        figures = [one for one in figures if one.series]
        witnesses = tuple(
            tuple(key.removeprefix(_WITNESS) for key in one.details if key.startswith(_WITNESS))
            for one in figures
        )
        width, series = max([1, *map(len, witnesses)]), {}
        for name, shape in (_BY_WITNESS | _BY_CUP).items():
            if not figures:
                known = tuple(WINDOW_DAYS if length < 0 else length for length in shape)
                series[name] = np.zeros((0, 1, *known) if name in _BY_WITNESS else (0, *known))
                continue
            parts = [np.asarray(one.series[name], dtype=float) for one in figures]
            if name in _BY_CUP:
                series[name] = np.array([part.reshape(shape) for part in parts])
                continue
            parts = [
                p.reshape(max(len(w), 1), *shape) for p, w in zip(parts, witnesses, strict=True)
            ]
            blank = np.nan if name == "agreement" else 0
            series[name] = np.array([padded(p, (width, *p.shape[1:]), blank) for p in parts])
        return cls(
            start,
            tuple(str(one.sensor) for one in figures),
            witnesses,
            np.array([one.value for one in figures]),
            np.array([one.row_count for one in figures], dtype=np.int64),
            {name: np.array([one.details[name] for one in figures]) for name in _DETAILS},
            series,
        )

    @cached_property
    def figures(self) -> list[Figure]:
        return [
            Figure(
                name,
                float(self.residual_pct[cup]),
                int(self.row_count[cup]),
                {key: float(values[cup]) for key, values in self.details.items()}
                | {_WITNESS + witness: rank + 1.0 for rank, witness in enumerate(witnesses)},
                {
                    key: values[
                        cup, : max(len(witnesses), 1) if key in _BY_WITNESS else None
                    ].ravel()
                    for key, values in self.series.items()
                },
            )
            for cup, (name, witnesses) in enumerate(zip(self.cups, self.witnesses, strict=True))
        ]


def summed(
    start: np.datetime64,
    readings: Readings,
    regression: Regression,
    estimates: Estimates,
    ratios: RatioBlend,
    blend: Blend,
    ready: FloatArray,
) -> WindowSums:
    """What the networks add to the blend is added to the residual against each witness."""
    hours = ((readings.times - start) // HOUR).astype(np.int64)
    day_count = max(int(hours[-1]) // 24 + 1, WINDOW_DAYS)
    speeds = (np.maximum(one.reconstructed_m_s, 0.3) for one in (ratios.blend, blend))
    added = np.nan_to_num(100 * np.log(np.divide(*speeds)))[..., None]

    def sums(cells: tuple[FloatArray, ...], parts: IntArray, count: int) -> FloatArray:
        residual, weights, scatter = cells
        total, weight, spread, rows = (
            totals(values, parts, count)
            for values in (weights * residual, weights, weights * scatter, 1.0 * (weights > 0))
        )
        spread *= np.sqrt(1 + mean_of(np.asarray(_LASTING_ROWS), rows * readings.row_worth))
        return np.stack([total, weight, spread], axis=2)

    mean, scatter = estimates.mean_pct, estimates.scatter_pct
    windy = estimates.winsorized_pct + added, estimates.weights, scatter
    light = _light_wind(estimates, readings.chilly, on_farm=bool(regression.curves))
    whole = np.nan_to_num(estimates.residual_pct - mean).clip(-_WILD_PCT, _WILD_PCT) + mean
    arcs = np.nan_to_num(estimates.weather.direction_deg * ARCS // 360 % ARCS, nan=-1)
    series = {
        "days": np.stack([sums(one, hours // 24, day_count) for one in (windy, light)], axis=2),
        "sectors": sums((whole, estimates.sector_weights, scatter), arcs.astype(np.int64), ARCS),
        "reference": ratios.reference,
        "agreement": _agreement(regression),
        "marks": np.stack([estimates.in_frost, ready, ratios.trusted], axis=2),
        "hours": _by_hour(blend, estimates, hours, 24 * day_count, readings.row_worth),
        "bands": _by_band(blend, estimates),
    }
    blind = estimates.mean_of(1.0 * estimates.weather.blind[:, None, None]).max(axis=1, initial=0)
    details = (
        ratios.blame.error,
        np.where(ratios.blame.causes[:, 0], ratios.blame.margin, 0),
        ratios.friction_pct,
        blind,
        np.full(len(blind), 1.0 * readings.iced.any()),
        ratios.blend.mean_pct,
        mean_of(readings.frost @ blend.weight, blend.weight.sum(axis=0)),
        np.ones(len(blind)),
    )
    real = regression.layout.sign != 0
    for name in _BY_WITNESS.keys() - {"agreement"}:
        series[name] = (series[name].T * real.T).T
    return WindowSums(
        start,
        tuple(regression.cups),
        tuple(regression.witnesses.values()),
        blend.mean_pct,
        (blend.weight > 0).sum(axis=0),
        dict(zip(_DETAILS, details, strict=True)),
        # As they are stored, so that a run which reads them back goes on alike.
        {name: values.astype(np.float32).astype(float) for name, values in series.items()},
    )


def are_a_pair(one: Sensor, other: Sensor, cups: int) -> bool:
    """Two anemometers at one height of a mast, or the only two where neither has a height."""
    level = one.turbine is None and one.height_m == other.height_m
    return level and bool(one.height_m or cups == 2)


def _light_wind(
    estimates: Estimates, chilly: BoolArray, on_farm: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Measured squared less expected squared, with the loss in wind put right; weight; scatter.

    Friction makes it minus the stall speed squared. Rows are chosen by both speeds alike, so that
    noise in either does not bias it. Cold stiffens a sound bearing, so such rows count less, and
    those in frost not at all.
    """
    measured = estimates.measured_m_s[..., None] ** 2
    expected = estimates.expected_m_s**2 * np.exp(estimates.mean_pct / 50)
    square = np.nan_to_num((measured + expected) / 2)
    used = estimates.comparable & estimates.in_the_open & estimates.weights.any(axis=0)
    used &= (square >= LIGHT_WIND_M_S[0] ** 2) & (square <= LIGHT_WIND_M_S[1] ** 2)
    used &= ~estimates.weather.frost[:, None, None] & (not on_farm)
    used &= used.sum(axis=0) >= estimates.min_rows / 2
    scatter = np.maximum(square, 1) * estimates.scatter_pct / 50 * (1 + chilly[:, None, None])
    # Friction takes something in wind too, so putting that loss right has hidden a part of it.
    weights, slowness = used / scatter**2, estimates.slowness
    shown = np.maximum(1 - mean_of((weights * square).sum(0), weights.sum(0)) * slowness / 50, 0.4)
    return (
        winsorized(measured - expected, scatter, used) / shown,
        weights * shown**2,
        scatter / shown,
    )


def _by_hour(
    blend: Blend, estimates: Estimates, hours: IntArray, count: int, row_worth: float
) -> FloatArray:
    weight, residual, uncertainty, rows = (
        totals(np.nan_to_num(values), hours, count)
        for values in (
            blend.weight,
            blend.weight * blend.residual_pct,
            blend.weight * blend.uncertainty_pct,
            row_worth * (blend.weight > 0),
        )
    )
    uncertainty *= np.sqrt(1 + mean_of(np.asarray(2.0), rows))
    turn = totals(
        np.nan_to_num(np.exp(1j * np.radians(estimates.weather.direction_deg))), hours, count
    )
    direction = np.where(turn == 0, -1, np.round(np.angle(turn, deg=True)) % 360)
    by_hour = (
        weight,
        mean_of(residual, weight),
        mean_of(uncertainty, weight),
        direction + 0 * weight,
    )
    return np.stack(by_hour, axis=1)


def _by_band(blend: Blend, estimates: Estimates) -> FloatArray:
    used = (estimates.comparable & estimates.in_the_open).any(axis=2)
    used &= ~estimates.weather.frost[:, None] | estimates.in_frost.any(axis=1)
    expected, measured = np.nan_to_num([blend.reconstructed_m_s, estimates.measured_m_s])
    bands = np.searchsorted(BAND_EDGES_M_S, expected)
    inside = (bands[..., None] == np.arange(len(BAND_EDGES_M_S) + 1)) & used[..., None]
    cells = np.array([np.ones(used.shape), expected, measured])
    return np.asarray(np.einsum("krc,rcb->ckb", cells, inside.astype(float)))


def _agreement(regression: Regression) -> FloatArray:
    offsets = fleet_offsets_pct(regression.curves)
    by_link = np.full((len(regression.links) + 1, 2), np.nan)
    for place, link in enumerate(regression.links):
        own, other = regression.sensors[link.sensor], regression.sensors.get(link.witness)
        if link.windows and link.sensor in offsets:
            learnt = link.mean_terms[0] @ link.coefficients
            by_link[place, 0] = -learnt - offsets[link.sensor] * (link.witness == POWER)
        elif link.windows and other and are_a_pair(own, other, len(regression.cups)):
            by_link[place] = -link.usual_ratio_pct, -link.usual_light_m2_s2
    _, link_of, sign = regression.layout
    return np.asarray(by_link[np.where(sign == 0, -1, link_of)] * sign[..., None])
