"""A cup or vane that does not move, and whether wind and temperature explain it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.conditions.runs import count_in_runs, repeats, runs_of, with_neighbour
from anemo_pipeline.methods.conditions.settings import (
    FROZEN,
    OUT_OF_RANGE,
    RESTING,
    STOPPED,
    STUCK,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.weather import Weather, out_of_range
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import BoolArray, FloatArray, IntArray, Record, Sensor

# No logger's floor is higher, so a value that repeats above this is no calm and no ice.
_HIGHEST_FLOOR_M_S = 1.2
# A free vane in wind swings by degrees; a fixed one shows only electrical noise.
_VANE_NOISE_DEG = 0.5
# Values rounded more coarsely than this repeat by chance, and need a longer run.
_FINE_STEP = {"anemometer": 0.05, "vane": 0.5}
# Smooth night flow can hold a vane for hours, and some exports give the nacelle's position.
_VANE_PATIENCE = 3
_NACELLE_PATIENCE = 12
_SAMPLES_PER_DAY = 144
_MELTING_C = 1.0
_FROST_MEMORY_SAMPLES = 18
_LONGEST_FROSTY_CALM_SAMPLES = 36


@dataclass(frozen=True, eq=False)
class Track:
    """The rows of a window in which one cup or vane has a value, so that blanks break no run."""

    sensor: Sensor
    record: Record
    window: WindowInfo
    weather: Weather
    settings: ConditionSettings
    rows: IntArray
    values: FloatArray

    def spell(self, symptom: str, start: int, end: int, **details: float) -> Spell:
        first, last = self.record.times[self.rows[[start, end - 1]]]
        edges = {"from_start": float(start == 0), "to_end": float(end == len(self.rows))}
        step = np.timedelta64(self.window.interval_s, "s")
        return Spell(self.sensor.name, symptom, first, last + step, {**edges, **details})

    def hours(self, mask: BoolArray) -> float:
        return float(np.count_nonzero(mask) * self.window.interval_s / 3600)


def find_standstills(
    record: Record,
    window: WindowInfo,
    sensor: Sensor,
    weather: Weather,
    settings: ConditionSettings,
) -> list[Spell]:
    """The `proof` in a spell's details reaches 1 when it has lasted long enough to be a failure."""
    rows = np.flatnonzero(~np.isnan(record.channel(sensor)))
    if not len(rows):
        return []
    track = Track(sensor, record, window, weather, settings, rows, record.channel(sensor)[rows])
    wild = out_of_range(record, sensor, settings)[rows]
    spells = [
        track.spell(OUT_OF_RANGE, start, end, **_proof(track, wild[start:end]))
        for start, end in zip(*runs_of(wild), strict=True)
    ]
    # One row cannot show movement, so it must not end a standstill.
    held = (repeats(track.values) | (len(rows) == 1)) & ~wild
    if sensor.kind == "vane":
        quiet = record.channel(sensor, "std")[rows] < _VANE_NOISE_DEG
        steady = with_neighbour(np.abs(np.diff(track.values)) < 2 * _VANE_NOISE_DEG)
        return [*spells, *_stops(track, held | (quiet & steady & ~wild))]
    high = track.values > _HIGHEST_FLOOR_M_S
    stopped = ((track.values <= settings.floor_m_s) & ~wild) | (held & ~high)
    return [*spells, *_stops(track, stopped), *_held_speeds(track, held & high)]


def _proof(track: Track, telling: BoolArray) -> dict[str, float]:
    """How long the sensor should have moved, also as a share of what makes a failure."""
    hours = track.hours(telling)
    needed = track.settings.failed_after_h
    if track.sensor.kind == "vane":
        needed *= _NACELLE_PATIENCE if track.sensor.turbine else _VANE_PATIENCE
    return {"hours": hours, "proof": hours / needed}


def _improbable_run(track: Track) -> int:
    """The fewest equal values in a row that rounding does not explain."""
    samples = float(track.settings.min_stuck_samples)
    steps = np.abs(np.diff(track.values))
    steps = steps[steps > 0]
    if len(steps) >= 10:
        coarseness = max(1.0, steps.min() / _FINE_STEP[track.sensor.kind])
        samples = max(samples, min(samples * coarseness, _SAMPLES_PER_DAY))
    return max(track.settings.min_stuck_samples, track.window.samples(samples))


def _held_speeds(track: Track, held: BoolArray) -> Iterator[Spell]:
    """Wind never holds one speed, so the repeated value is its own witness."""
    starts, ends = runs_of(held)
    long = ends - starts >= _improbable_run(track)
    for run in np.flatnonzero(long | (starts == 0) | (ends == len(held))):
        start, end = starts[run], ends[run]
        in_service = track.weather.in_service[track.rows[start:end]]
        proof = _proof(track, in_service) if long[run] else {}
        yield track.spell(STUCK if long[run] else RESTING, start, end, **proof)


def _stops(track: Track, still: BoolArray) -> Iterator[Spell]:
    starts, ends = runs_of(still)
    if not len(starts):
        return
    lengths = ends - starts
    windy = count_in_runs(track.weather.windy[track.rows], starts, ends)
    if track.sensor.kind == "vane":
        in_wind = windy >= _improbable_run(track)
    else:
        in_wind = (windy >= track.window.samples(3)) | (2 * windy >= lengths)
    telling = in_wind | _frozen_without_wind(track, starts, ends)
    for run in np.flatnonzero(telling | (starts == 0) | (ends == len(still))):
        yield _stop(track, starts[run], ends[run], bool(telling[run]))


def _frozen_without_wind(track: Track, starts: IntArray, ends: IntArray) -> BoolArray:
    """Ice can stop every witness too. In frost, less than a proven wind tells it from a calm."""
    weather, samples = track.weather, track.window.samples
    frost = weather.temperature_c[track.rows] <= 0
    if track.sensor.turbine or not frost.any():
        return np.zeros(len(starts), dtype=bool)
    frosty = count_in_runs(frost, starts, ends)
    stirring = weather.wind_m_s[track.rows] >= track.settings.light_air_m_s
    left_behind = count_in_runs(frost & stirring, starts, ends) >= samples(3)
    # Wind does not drop from a breeze to nothing, or rise from it, in one row.
    windy = np.concatenate([[False], weather.windy[track.rows], [False]])
    abrupt = windy[starts] | windy[ends + 1]
    long = frosty >= samples(_LONGEST_FROSTY_CALM_SAMPLES)
    shortest = _improbable_run(track) if track.sensor.kind == "vane" else samples(6)
    return np.asarray((frosty >= shortest) & (left_behind | abrupt | long))


def _stop(track: Track, start: int, end: int, telling: bool) -> Spell:
    weather, settings, rows = track.weather, track.settings, track.rows[start:end]
    windy = (weather.windy & weather.in_service)[rows] & telling
    details = _proof(track, windy)
    temperature = weather.temperature_c[rows]
    if np.isnan(temperature).mean() > 0.5:
        details["lone_ice_h"] = settings.longest_lone_ice_h
        details["shared_ice_h"] = settings.longest_shared_ice_h
        return track.spell(STOPPED if telling else RESTING, start, end, **details)
    memory = track.window.samples(_FROST_MEMORY_SAMPLES)
    cold_before = weather.cold[max(0, rows[0] - memory) : rows[0]].any()
    since_cold = np.logical_or.accumulate(weather.cold[rows]) | cold_before
    # Warmth adds up, and frost takes it back.
    warmth = np.cumsum(np.nan_to_num(temperature - _MELTING_C)) * track.window.interval_s / 3600
    thawed = warmth - np.minimum.accumulate(np.minimum(warmth, 0)) >= settings.thaw_degree_hours
    details["cold"] = float(since_cold[-1])
    details["proof"] = _proof(track, windy & ~since_cold)["proof"]
    details["proof_after_thaw"] = _proof(track, windy & thawed)["proof"]
    icy = since_cold[-1] and max(details["proof"], details["proof_after_thaw"]) < 1
    symptom = RESTING if not telling else FROZEN if icy else STOPPED
    return track.spell(symptom, start, end, **details)
