"""The ratio regression: each anemometer's witnesses, and the links that estimate it from them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anemo_pipeline.methods.common.angles import agreed_direction
from anemo_pipeline.methods.common.power_curves import POWER, PowerCurve, shared_pct
from anemo_pipeline.methods.common.readings import Readings
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.methods.common.vanes import Vane, aligned, vanes_learnt
from anemo_pipeline.methods.ensemble.link import Link, predict
from anemo_pipeline.methods.ensemble.settings import ModelSettings
from anemo_pipeline.methods.ensemble.terms import SPEED_KNOTS_M_S, Weather, signs_of_stability
from anemo_pipeline.record import STANDARD_INTERVAL_S, BoolArray, FloatArray, IntArray, Sensor

# A cup at rest reads about this, and a ratio to less would mean nothing.
_SLOWEST_M_S = 0.3
_ENOUGH_ROWS = 12
# Every so-manieth row is also learnt with its direction hidden, for the day that the vanes fail.
_BLIND_EVERY = 5
# In a large farm only those whose wind departs from the farm's most alike are tried as neighbours.
_SHORTLIST, _FAR_PCT = 24, 20.0
# A cup keeps its witnesses, and may get this many more while fewer than two of them work.
_SPARE_WITNESSES = 3


class Layout(NamedTuple):
    """(cup, witness) arrays. Nodes are the cups, and on a farm then the power of each.

    `sign` is 1 where the cup is its link's sensor, -1 where it is its witness, and 0 for padding.
    """

    node: IntArray
    link: IntArray
    sign: FloatArray


@dataclass(frozen=True, eq=False)
class Compared:
    """Some readings' rows. `speeds_m_s` is (row, node); the rest are (row, link), in per cent.

    A link is `running` unless a turbine at either end stands still: an anemometer reads
    differently behind a still rotor.
    """

    weather: Weather
    speeds_m_s: FloatArray
    ratio: FloatArray
    expected: FloatArray
    scatter: FloatArray
    running: BoolArray

    @cached_property
    def residual(self) -> FloatArray:
        return self.ratio - self.expected


@dataclass(frozen=True, eq=False)
class Regression:
    """Cups, links and witnesses are only ever added, so each keeps its place."""

    sensors: dict[str, Sensor] = field(default_factory=dict)
    witnesses: dict[str, tuple[str, ...]] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    vanes: dict[str, Vane] = field(default_factory=dict)
    curves: dict[str, PowerCurve] = field(default_factory=dict)
    usual_warming: float = float("nan")

    @cached_property
    def cups(self) -> list[str]:
        return list(self.witnesses)

    @cached_property
    def ends(self) -> IntArray:
        """(2, link): the nodes of each link's sensor and witness."""
        place = {name: index for index, name in enumerate(self.cups)}
        ends = [
            (own := place[link.sensor], place.get(link.witness, len(place) + own))
            for link in self.links
        ]
        return np.array(ends, dtype=np.int64).reshape(-1, 2).T

    @cached_property
    def layout(self) -> Layout:
        places = {(link.sensor, link.witness): at for at, link in enumerate(self.links)}
        shape = len(self.cups), max([1, *map(len, self.witnesses.values())])
        node, link, sign = np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.zeros(shape)
        for cup, (name, witnesses) in enumerate(self.witnesses.items()):
            for rank, witness in enumerate(witnesses):
                own = (name, witness) in places
                link[cup, rank] = at = places[(name, witness) if own else (witness, name)]
                node[cup, rank], sign[cup, rank] = self.ends[int(own), at], 1 if own else -1
        return Layout(node, link, sign)

    def direction_deg(self, readings: Readings) -> FloatArray:
        """NaN where the vanes disagree."""
        return agreed_direction(aligned(self.vanes, readings.means, len(readings)))

    def compare(self, readings: Readings) -> Compared:
        speeds, count = self._speeds(readings), len(self.cups)
        speed = np.nan_to_num(median_of_known(speeds))
        usual = np.maximum([vane.spread_deg for vane in self.vanes.values()], 0.1)
        signs = signs_of_stability(
            speed,
            readings.hour,
            median_of_known(readings.matrix(self.cups, readings.spreads)),
            readings.warming_c_per_100_m - self.usual_warming,
            median_of_known(readings.matrix(list(self.vanes), readings.spreads) / usual),
        )
        weather = Weather(speed, self.direction_deg(readings), signs, readings.frost)
        logs = _logs(speeds)
        if self.curves:
            shared = shared_pct(logs[:, :count] - logs[:, count:])
            logs[:, count:] += shared
            speeds[:, count:] *= np.exp(shared / 100)
        still = np.tile(readings.matrix(self.cups, readings.outputs_kw) <= 0, 2)
        own, other = self.ends
        running = ~(still[:, own] | still[:, other])
        ratio = logs[:, own] - logs[:, other]
        return Compared(weather, speeds, ratio, *predict(self.links, weather), running)

    def with_new_sensors(self, readings: Readings, settings: ModelSettings) -> "Regression":
        """With their power curves, and witnesses for the anemometers that lack some here."""
        enough = round(settings.min_baseline_samples * STANDARD_INTERVAL_S / readings.interval_s)
        names = (*self.cups, *_with_values(readings))
        witnesses = {name: self.witnesses.get(name, ()) for name in names}
        curves, links = dict(self.curves), list(self.links)
        for name, power in readings.powers_kw.items():
            if name not in curves and (
                curve := PowerCurve.fitted(power, readings.means[name], enough)
            ):
                curves[name], witnesses[name] = curve, (*witnesses[name], POWER)
                links.append(Link(name, POWER))
        warming = self.usual_warming
        if np.isnan(warming):
            warming = float(median_of_known(readings.warming_c_per_100_m))
        sensors = self.sensors | readings.sensors
        known = Regression(sensors, witnesses, links, self.vanes, curves, warming)
        return known._with_neighbours(readings, settings)

    def with_vanes_learnt(
        self, readings: Readings, settings: ModelSettings, only_new: bool
    ) -> "Regression":
        names = [name for name in readings.of_kind("vane") if name in self.sensors]
        if only_new and set(names) <= set(self.vanes):
            return self
        windy = readings.take(median_of_known(self._speeds(readings)) >= settings.min_speed_m_s)
        learnt = vanes_learnt(self.vanes, {n: windy.means[n] for n in names}, windy.spreads)
        return replace(self, vanes=learnt | self.vanes if only_new else learnt)

    def with_links_learnt(
        self,
        readings: Readings,
        wants: Callable[[Link], bool],
        settings: ModelSettings,
        keep_level: bool,
    ) -> "Regression":
        """After one window. No link learns a window twice, or one before its last."""
        places = [
            place
            for place, link in enumerate(self.links)
            if (link.learnt_until is None or link.learnt_until < readings.times[0]) and wants(link)
        ]
        if not places:
            return self
        found, links = self.compare(readings), list(self.links)
        ratios = np.where(found.running, found.ratio, np.nan)[:, places]
        learnt = links_learnt(
            [links[place] for place in places],
            ratios,
            found.weather,
            readings,
            settings,
            keep_level,
        )
        for place, link in zip(places, learnt, strict=True):
            links[place] = link
        return replace(self, links=links)

    def _speeds(self, readings: Readings) -> FloatArray:
        """(row, node)."""
        speeds = readings.matrix(self.cups)
        if not self.curves:
            return speeds
        implied = {
            name: curve.speed_m_s(readings.powers_kw[name])
            for name, curve in self.curves.items()
            if name in readings.powers_kw
        }
        return np.hstack([speeds, readings.matrix(self.cups, implied)])

    def _with_neighbours(self, readings: Readings, settings: ModelSettings) -> "Regression":
        """Those whose ratio to the sensor is steadiest."""
        cups, most = self.cups, settings.neighbours
        speeds = readings.matrix(cups)
        speeds[readings.matrix(cups, readings.outputs_kw) <= 0] = np.nan
        logs = _logs(speeds[median_of_known(speeds) >= settings.min_speed_m_s])
        logs = logs[:: max(1, len(logs) // 1000)]
        present = np.isfinite(logs).astype(float)
        together = (present.T @ present >= _ENOUGH_ROWS) & ~np.eye(len(cups), dtype=bool)
        chosen = np.zeros_like(together)
        neighbours = (self.layout.sign != 0) & (self.layout.node < len(cups))
        chosen[np.nonzero(neighbours)[0], self.layout.node[neighbours]] = True
        had, working = chosen.sum(axis=1), (chosen & together).sum(axis=1)
        spare = np.minimum(min(2, most) - working, most + _SPARE_WITNESSES - had)
        wanted, candidates = np.maximum(most - had, spare), together & ~chosen
        lacking = np.flatnonzero((wanted > 0) & candidates.any(axis=1))
        if not len(lacking):
            return self
        local = np.nan_to_num(np.tanh((logs - median_of_known(logs)[:, None]) / _FAR_PCT))
        local -= present * local.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        alike = local.T @ local / np.maximum(np.linalg.norm(local, axis=0), 1e-9)
        witnesses, links = dict(self.witnesses), list(self.links)
        for own in lacking:
            others = np.flatnonzero(candidates[own])
            others = np.sort(others[np.argsort(-alike[own, others], kind="stable")[:_SHORTLIST]])
            ratios = logs[:, others].T - logs[:, own]
            scatter = median_of_known(np.abs(ratios - median_of_known(ratios)[:, None]))
            for other in others[np.argsort(scatter, kind="stable")[: wanted[own]]]:
                witnesses[cups[own]] += (cups[other],)
                links += [] if chosen[other, own] else [Link(cups[own], cups[other])]
                chosen[own, other] = True
        return replace(self, witnesses=witnesses, links=links)


def links_learnt(
    links: list[Link],
    ratios_pct: FloatArray,
    weather: Weather,
    readings: Readings,
    settings: ModelSettings,
    keep_level: bool,
) -> list[Link]:
    """After one window of (row, link) ratios. Calms and rows near ice are not learnt."""
    usable = np.flatnonzero(~readings.iced & (weather.speed_m_s >= SPEED_KNOTS_M_S[0]))
    order = np.concatenate([usable, usable[~weather.blind[usable]][::_BLIND_EVERY]])
    weather = weather.take(order)
    weather.direction_deg[len(usable) :] = np.nan
    windy, learnt = weather.speed_m_s >= settings.min_speed_m_s, []
    for link, ratio in zip(links, ratios_pct[order].T, strict=True):
        rows = np.flatnonzero(np.isfinite(ratio))
        if windy[rows].sum() >= _ENOUGH_ROWS:
            link = link.learning(
                weather, ratio, rows, readings.row_worth, settings.min_speed_m_s, keep_level
            )
            link = replace(link, learnt_until=readings.times[-1])
        learnt.append(link)
    return learnt


def _with_values(readings: Readings) -> list[str]:
    return [cup for cup in readings.of_kind("anemometer") if np.isfinite(readings.means[cup]).any()]


def _logs(speeds_m_s: FloatArray) -> FloatArray:
    return np.asarray(100 * np.log(np.maximum(speeds_m_s, _SLOWEST_M_S)))
