"""A cup or vane that does not move, where it should."""

from collections.abc import Iterator

import numpy as np

from anemo_pipeline.methods.conditions import proof
from anemo_pipeline.methods.conditions.proof import Track
from anemo_pipeline.methods.conditions.runs import (
    count_in_runs,
    repeats,
    runs_of,
    runs_of_one_value,
    with_neighbour,
    within_band,
)
from anemo_pipeline.methods.conditions.settings import (
    CLIPPED,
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
from anemo_pipeline.record import BoolArray, IntArray, Record, Sensor, has_cups

# No logger's floor is higher, so a value that repeats above this is no calm.
_HIGHEST_FLOOR_M_S = 1.2
# A free vane in wind swings by degrees; a fixed one shows only electrical noise.
_VANE_NOISE_DEG = 0.5
# A dead channel may flicker by a few steps. No wind keeps so near one direction for 12 hours.
_FLICKER_DEG, _FLICKER_SAMPLES = 4.0, 72
# Values rounded more coarsely than this repeat by chance, and need a longer run.
_FINE_STEP = {"anemometer": 0.05, "vane": 0.5}
_SAMPLES_PER_DAY = 144
# A turbine's direction is often its nacelle's heading, which rests for hours in a steady wind.
_NACELLE_REST_SAMPLES = 72
_LONGEST_FROSTY_CALM_SAMPLES = 36
# While one cup is at a ceiling, few rows have the others below this share of it.
_WIND_AT_CEILING, _FEW = 0.6, 0.1


def find_standstills(
    record: Record,
    window: WindowInfo,
    sensor: Sensor,
    weather: Weather,
    settings: ConditionSettings,
) -> list[Spell]:
    """Each spell's details say how far it goes to prove a failure."""
    rows = np.flatnonzero(~np.isnan(record.channel(sensor)))
    if not len(rows):
        return []
    track = Track(sensor, record, window, weather, settings, rows, record.channel(sensor)[rows])
    wild = out_of_range(record, sensor, settings)[rows]
    spells = [
        track.spell(OUT_OF_RANGE, a, b, **proof.proof_of_impossible_values(track, b - a))
        for a, b in zip(*runs_of(wild), strict=True)
    ]
    # One row cannot show movement, so it must not end a standstill.
    held = (repeats(track.values) | (len(rows) == 1)) & ~wild
    if sensor.kind == "vane":
        if sensor.turbine:
            # A nacelle goes from one rest to the next within a row.
            held[:-1] &= np.abs(np.diff(track.values)) < 2 * _VANE_NOISE_DEG
        return [*spells, *_stops(track, held | (_flickers(track) & ~wild))]
    high = track.values > _HIGHEST_FLOOR_M_S
    # Without a bearing there is no floor: a small speed that varies is measured.
    stopped = ((track.values <= settings.floor_m_s) & ~wild & has_cups(sensor)) | (held & ~high)
    clipped = _at_a_ceiling(track, held)
    spells += [
        track.spell(CLIPPED, a, b, value=track.values[a])
        for a, b in zip(*runs_of(clipped), strict=True)
    ]
    return [*spells, *_stops(track, stopped), *_held_speeds(track, held & high & ~clipped)]


def is_still(record: Record, sensor: Sensor, settings: ConditionSettings) -> BoolArray:
    """At rest, whatever the wind."""
    values = record.channel(sensor)
    held = repeats(values) | (len(values) == 1)
    if sensor.kind == "vane":
        return held | (record.channel(sensor, "std") < _VANE_NOISE_DEG)
    return (values <= settings.floor_m_s) | (held & (values <= _HIGHEST_FLOOR_M_S))


def _at_a_ceiling(track: Track, held: BoolArray) -> BoolArray:
    """Its top speed, held in wind that strong, and again and again or passed by no other cup."""
    at_top = track.values == (top := track.values.max())
    nowhere = np.zeros(len(held), dtype=bool)
    possible = proof.LOWEST_CEILING_M_S <= top <= track.settings.max_speed_m_s
    if track.sensor.turbine or not possible or not (held & at_top).any():
        return nowhere
    starts, ends = runs_of(at_top)
    if (ends - starts).max() < _improbable_run(track):
        return nowhere
    cups = [one for one in track.record.of_kind("anemometer") if one != track.sensor]
    others = np.fmax.reduce(track.record.matrix(cups), axis=1, initial=np.nan)
    lulls = others[track.rows[at_top]] < _WIND_AT_CEILING * top
    is_ceiling = lulls.mean() < _FEW and (len(starts) > 1 or np.fmax.reduce(others) <= top)
    return at_top if is_ceiling else nowhere


def _flickers(track: Track) -> BoolArray:
    quiet = track.record.channel(track.sensor, "std")[track.rows] < _VANE_NOISE_DEG
    steady = with_neighbour(np.abs(np.diff(track.values)) < 2 * _VANE_NOISE_DEG)
    if track.sensor.turbine:
        return quiet & steady
    # Hourly means are smoother, and there are fewer of them to stray.
    rows = max(track.window.samples(_FLICKER_SAMPLES), _FLICKER_SAMPLES // 3)
    return (quiet & steady) | within_band(track.values, rows, _FLICKER_DEG)


def _improbable_run(track: Track) -> int:
    """The fewest equal values in a row that rounding does not explain."""
    samples = float(track.settings.min_stuck_samples)
    steps = np.abs(np.diff(track.values))
    steps = steps[steps > 0]
    if len(steps) >= 10:
        coarseness = max(1.0, steps.min() / _FINE_STEP[track.sensor.kind])
        samples = max(samples, min(samples * coarseness, _SAMPLES_PER_DAY))
    if track.sensor.kind == "vane" and not (track.values % 1).any():
        # A valley can hold the wind to one whole degree for hours, and long means hide its swings.
        return max(2 * track.settings.min_stuck_samples, track.window.samples(samples))
    return max(track.settings.min_stuck_samples, track.window.samples(samples))


def _held_speeds(track: Track, held: BoolArray) -> Iterator[Spell]:
    if not held.any():
        return
    starts, ends = runs_of_one_value(track.values, held)
    long = ends - starts >= _improbable_run(track)
    for run in np.flatnonzero(long | (starts == 0) | (ends == len(held))):
        start, end = starts[run], ends[run]
        if not long[run]:
            yield track.spell(RESTING, start, end)
            continue
        rows = track.rows[start:end]
        details = proof.proof_of_held_speed(track, rows)
        creeps = details["proof"] < 1 and track.weather.cold[rows].all()
        symptom = FROZEN if creeps and not track.sensor.turbine else STUCK
        yield track.spell(symptom, start, end, **details)


def _stops(track: Track, still: BoolArray) -> Iterator[Spell]:
    starts, ends = runs_of(still)
    if not len(starts):
        return
    telling = _in_wind(track, starts, ends) | _too_still_for_a_calm(track, starts, ends)
    for run in np.flatnonzero(telling | (starts == 0) | (ends == len(still))):
        start, end = starts[run], ends[run]
        details = proof.proof_of_stop(track, track.rows[start:end])
        if not telling[run]:
            yield track.spell(RESTING, start, end, cold=details["cold"], blind=details["blind"])
        elif details["cold"] and details["proof"] < 1:
            yield track.spell(FROZEN, start, end, **details)
        else:
            yield track.spell(STOPPED, start, end, **details)


def _in_wind(track: Track, starts: IntArray, ends: IntArray) -> BoolArray:
    windy = count_in_runs(track.weather.windy[track.rows], starts, ends)
    stirring = count_in_runs(track.weather.stirring[track.rows], starts, ends)
    all_day = stirring >= track.window.samples(_SAMPLES_PER_DAY)
    if track.sensor.kind == "vane" and track.sensor.turbine:
        running = (track.weather.windy & track.weather.in_service)[track.rows]
        return count_in_runs(running, starts, ends) >= track.window.samples(_NACELLE_REST_SAMPLES)
    if track.sensor.kind == "vane":
        return (windy >= _improbable_run(track)) | all_day
    return (windy >= track.window.samples(3)) | (2 * windy >= ends - starts) | all_day


def _too_still_for_a_calm(track: Track, starts: IntArray, ends: IntArray) -> BoolArray:
    """Ice can stop every witness too. Where it may freeze, less than a proven wind will do."""
    weather, samples = track.weather, track.window.samples
    frost = weather.temperature_c[track.rows] <= 0
    unknown = np.isnan(weather.temperature_c[track.rows])
    if track.sensor.turbine or not (frost | unknown).any():
        return np.zeros(len(starts), dtype=bool)
    if track.sensor.kind == "anemometer":
        frost, unknown = (rows & ~weather.may_stall[track.rows] for rows in (frost, unknown))
    frosty = count_in_runs(frost, starts, ends)
    left_behind = count_in_runs(frost & weather.light_air[track.rows], starts, ends) >= samples(3)
    # Wind does not drop from a breeze to nothing, or rise from it, in one row.
    windy = np.concatenate([[False], weather.windy[track.rows], [False]])
    abrupt = windy[starts] | windy[ends + 1]
    long = frosty >= samples(_LONGEST_FROSTY_CALM_SAMPLES)
    shortest = _improbable_run(track) if track.sensor.kind == "vane" else samples(6)
    all_day = count_in_runs(unknown, starts, ends) >= samples(_SAMPLES_PER_DAY)
    return np.asarray(((frosty >= shortest) & (left_behind | abrupt | long)) | all_day)
