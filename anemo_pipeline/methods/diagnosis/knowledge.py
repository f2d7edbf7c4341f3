"""All that has been learnt of a mast or a farm, and rows compared with it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.diagnosis.fleet import shared_pct
from anemo_pipeline.methods.diagnosis.link import Link, predict
from anemo_pipeline.methods.diagnosis.readings import Readings
from anemo_pipeline.methods.diagnosis.stand_ins import PowerCurve, is_power, power_of
from anemo_pipeline.methods.diagnosis.terms import Weather, signs_of_stability
from anemo_pipeline.methods.diagnosis.vanes import Vane, direction_and_spread, vanes_taught
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.settings import ModelSettings
from anemo_pipeline.record import (
    DAY_S,
    STANDARD_INTERVAL_S,
    FloatArray,
    IntArray,
    Sensor,
    TimeArray,
)

_SLOWEST_M_S = 0.3
_ENOUGH_ROWS = 12
_LEAST_RISE_M = 10.0
# Every so-manieth row is also learnt with its direction hidden, for the day that the vanes fail.
_BLIND_EVERY = 5
# In a large farm only those whose wind departs from the farm's most alike are tried as neighbours.
_SHORTLIST, _FAR_PCT = 24, 20.0


@dataclass(frozen=True)
class Thermometers:
    """Two, one above the other, and the usual difference between them."""

    upper: str
    lower: str
    rise_m: float
    usual_k: float


@dataclass(frozen=True, eq=False)
class Compared:
    """The windy `rows` of some readings. The other arrays are (row, link), in percent."""

    rows: IntArray
    times: TimeArray
    weather: Weather
    ratio: FloatArray
    expected: FloatArray
    scatter: FloatArray
    row_share: float

    @cached_property
    def residual(self) -> FloatArray:
        return self.ratio - self.expected


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Links are only ever added, so each keeps its place."""

    min_speed_m_s: float
    sensors: dict[str, Sensor] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    vanes: dict[str, Vane] = field(default_factory=dict)
    curves: dict[str, PowerCurve] = field(default_factory=dict)
    thermometers: Thermometers | None = None

    @cached_property
    def cups(self) -> list[str]:
        return [name for name, sensor in self.sensors.items() if sensor.kind == "anemometer"]

    @cached_property
    def nodes(self) -> list[str]:
        """Whatever gives a speed: the anemometers, and then their stand-ins."""
        return [*self.cups, *map(power_of, self.curves)]

    @cached_property
    def ends(self) -> IntArray:
        """(2, link): the places among the nodes of each link's sensor and witness."""
        place = {name: index for index, name in enumerate(self.nodes)}
        ends = [(place[link.sensor], place[link.witness]) for link in self.links]
        return np.array(ends, dtype=np.int64).reshape(-1, 2).T

    def compare(self, readings: Readings) -> Compared:
        rows, speed, logs = self._windy(readings)
        windy = readings.take(rows)
        direction, spread = direction_and_spread(self.vanes, windy)
        turbulence = median_of_known(windy.matrix(self.cups, windy.spreads))
        hour = windy.times.astype(np.int64) % DAY_S / 3600
        signs = signs_of_stability(speed, hour, turbulence, self._inversion_k(windy), spread)
        weather = Weather(speed, direction, signs, windy.frost)
        own = [self.cups.index(name) for name in self.curves]
        logs[:, len(self.cups) :] += shared_pct(logs[:, own] - logs[:, len(self.cups) :])
        ratio = logs[:, self.ends[0]] - logs[:, self.ends[1]]
        # An hour's mean tells about as much as three of its 10-minute means.
        share = min(readings.interval_s / STANDARD_INTERVAL_S, 3.0)
        return Compared(rows, windy.times, weather, ratio, *predict(self.links, weather), share)

    def acquainted(self, readings: Readings, settings: ModelSettings) -> "Knowledge":
        """With any new sensors, and new links for anemometers that lack witnesses in these rows."""
        known = replace(self, sensors=self.sensors | readings.sensors)
        enough = round(settings.min_baseline_samples * STANDARD_INTERVAL_S / readings.interval_s)
        curves = {
            name: curve
            for name, power in readings.powers_kw.items()
            if name not in self.curves
            and (curve := PowerCurve.fitted(power, readings.means[name], enough))
        }
        links = [*self.links, *(Link(name, power_of(name)) for name in curves)]
        known = replace(known, curves=self.curves | curves, links=links)
        return replace(
            known,
            links=links + known._new_links(readings, settings.neighbours),
            thermometers=self.thermometers or known._thermometers(readings),
        )

    def with_vanes_taught(self, readings: Readings, only_new: bool) -> "Knowledge":
        names = [
            name
            for name, sensor in self.sensors.items()
            if sensor.kind == "vane" and not (only_new and name in self.vanes)
        ]
        if not names:
            return self
        windy = readings.take(self._windy(readings)[0])
        return replace(self, vanes=vanes_taught(self.vanes, names, windy))

    def with_links_taught(self, readings: Readings, wants: Callable[[Link], bool]) -> "Knowledge":
        """After one window. No link learns a window twice, or one before its last."""
        pupils = [
            place
            for place, link in enumerate(self.links)
            if (link.learnt_until is None or link.learnt_until < readings.times[0]) and wants(link)
        ]
        if not pupils:
            return self
        found = self.compare(readings)
        usable = np.flatnonzero(~readings.iced[found.rows])
        hidden = usable[~found.weather.blind[usable]][::_BLIND_EVERY]
        order = np.concatenate([usable, hidden])
        weather = found.weather.take(order)
        weather.direction_deg[len(usable) :] = np.nan
        links = list(self.links)
        for place in pupils:
            ratio = found.ratio[order, place]
            rows = np.flatnonzero(np.isfinite(ratio))
            if len(rows) >= _ENOUGH_ROWS:
                link = links[place].taught(weather, ratio, rows, found.row_share)
                links[place] = replace(link, learnt_until=readings.times[-1])
        return replace(self, links=links)

    def _windy(self, readings: Readings) -> tuple[IntArray, FloatArray, FloatArray]:
        """The rows with enough wind, the median speed in them, and each node's in percent."""
        powers = readings.matrix(list(self.curves), readings.powers_kw).T
        stand_ins = (c.speed_m_s(p) for c, p in zip(self.curves.values(), powers, strict=True))
        speeds = np.column_stack([readings.matrix(self.cups), *stand_ins])
        speed = median_of_known(speeds)
        rows = np.flatnonzero(speed >= self.min_speed_m_s)
        return rows, speed[rows], 100 * np.log(np.maximum(speeds[rows], _SLOWEST_M_S))

    def _new_links(self, readings: Readings, neighbours: int) -> list[Link]:
        """To the neighbours whose ratio to the sensor is steadiest."""
        logs = self._windy(readings)[2][:, : len(self.cups)]
        logs = logs[:: max(1, len(logs) // 1000)]
        present = np.isfinite(logs).astype(float)
        together = (present.T @ present >= _ENOUGH_ROWS) & ~np.eye(len(self.cups), dtype=bool)
        linked = np.zeros_like(together)
        between_cups = self.ends[:, [not is_power(link.witness) for link in self.links]]
        linked[between_cups[0], between_cups[1]] = linked[between_cups[1], between_cups[0]] = True
        had = (linked & together).sum(axis=1)
        # A sensor with all its links, of which a few are silent, can do without more.
        wanted = np.where(linked.sum(axis=1) < neighbours, neighbours, min(2, neighbours)) - had
        candidates, new = together & ~linked, []
        local = np.nan_to_num(np.tanh((logs - median_of_known(logs)[:, None]) / _FAR_PCT))
        local -= present * local.sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        alike = local.T @ local / np.maximum(np.linalg.norm(local, axis=0), 1e-9)
        for own in np.flatnonzero((wanted > 0) & candidates.any(axis=1)):
            others = np.flatnonzero(candidates[own])
            others = np.sort(others[np.argsort(-alike[own, others], kind="stable")[:_SHORTLIST]])
            ratios = logs[:, others].T - logs[:, own]
            scatter = median_of_known(np.abs(ratios - median_of_known(ratios)[:, None]))
            for other in others[np.argsort(scatter, kind="stable")[: wanted[own]]]:
                if not linked[own, other]:
                    linked[own, other] = linked[other, own] = True
                    new.append(Link(self.cups[own], self.cups[other]))
        return new

    def _thermometers(self, readings: Readings) -> Thermometers | None:
        """The highest, and the one nearest to a third of its height."""
        heights = {
            name: self.sensors[name].height_m or 0.0
            for name, values in readings.temperatures_c.items()
            if np.isfinite(values).mean() > 0.5
        }
        upper = max(heights, key=heights.__getitem__, default="")
        below = [name for name in heights if heights[name] <= heights[upper] - _LEAST_RISE_M]
        if not below:
            return None
        lower = min(below, key=lambda name: abs(heights[name] - heights[upper] / 3))
        difference = readings.temperatures_c[upper] - readings.temperatures_c[lower]
        rise = heights[upper] - heights[lower]
        return Thermometers(upper, lower, rise, float(np.nanmedian(difference)))

    def _inversion_k(self, readings: Readings) -> FloatArray:
        if not (pair := self.thermometers):
            return np.zeros(len(readings))
        upper, lower = readings.matrix([pair.upper, pair.lower], readings.temperatures_c).T
        return np.asarray((upper - lower - pair.usual_k) * 100 / pair.rise_m)
