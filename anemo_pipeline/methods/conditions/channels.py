"""Four tests for every channel that is no mean speed or direction, with limits by kind."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.conditions.runs import (
    repeats,
    running_median,
    runs_of,
    runs_of_one_value,
    span_of,
)
from anemo_pipeline.methods.conditions.settings import (
    DISAGREES,
    HARMLESS,
    LEAP,
    OUT_OF_RANGE,
    RESTING,
    STUCK,
    ConditionSettings,
)
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import (
    STANDARD_INTERVAL_S,
    BoolArray,
    FloatArray,
    IntArray,
    Record,
    Sensor,
    Statistic,
)


@dataclass(frozen=True)
class Limits:
    """What weather can do: `leap` in ten minutes, and `apart` between two such sensors."""

    low: float
    high: float
    flat_h: float = np.inf
    leap: float = np.inf
    apart: float = np.inf
    apart_per_m: float = 0.0
    # From here up it may rest, as a hygrometer does in fog.
    saturated: float = np.inf
    # Impossible values and leaps are a fault once they add up to this. Fog overdrives a hygrometer.
    glitch_h: float = 1.0


LIMITS = {
    "thermometer": Limits(-70, 65, flat_h=24, leap=7, apart=5, apart_per_m=0.05),
    "hygrometer": Limits(0.5, 110, flat_h=24, apart=20, apart_per_m=0.1, saturated=90, glitch_h=12),
    "barometer": Limits(500, 1100, flat_h=48, leap=2.5, apart=5, apart_per_m=0.13),
    "battery": Limits(-1, 60),
}
# A cup's other statistics, as multiples of its mean. Rounding can put a maximum just below that.
_OF_A_CUP: dict[Statistic, Limits] = {
    "std": Limits(0, 2, flat_h=24),
    "max": Limits(0.85, 8, flat_h=24),
    "min": Limits(-0.2, 1.15),
}
# The logarithm of turbulence intensity. Not even a mast's wake keeps it threefold for long.
_TURBULENCE = Limits(-np.inf, np.inf, apart=np.log(3), apart_per_m=0.01)
# Longer than a night's inversion stays that strong.
_LEAST_APART_SAMPLES = 72
# A front or a squall may change the level by more than `leap`, but does not change it back.
_LASTING_LEAP = 3
# A value that is rounded to half a unit or more rests this much longer.
_COARSE_STEP, _COARSE_PATIENCE = 0.5, 2


def channel_name(sensor: Sensor, statistic: Statistic) -> str:
    return sensor.name if statistic == "mean" else f"{sensor.name} {statistic}"


def find_channel_faults(record: Record, window: WindowInfo) -> list[Spell]:
    """Each spell's `proof` is its share of what makes a fault."""
    spells: list[Spell] = []
    for kind, limits in LIMITS.items():
        sensors = [sensor for sensor in record.sensors if sensor.kind == kind]
        for sensor in sensors:
            values = record.channel(sensor)
            spells += _alone(record, window, sensor.name, values, values, limits)
        if len(on_mast := [sensor for sensor in sensors if not sensor.turbine]) > 1:
            sound = without(record, spells)
            like = {sensor: sound.channel(sensor) for sensor in on_mast}
            spells += _apart(record, window, like, "mean", limits)
    return spells


def find_statistic_faults(
    record: Record, window: WindowInfo, cold: BoolArray, settings: ConditionSettings
) -> list[Spell]:
    """Only where the cup turns in wind. Ice damps its gusts, so cold rows are not compared."""
    spells: list[Spell] = []
    turbulence = {}
    for cup in (one for one in record.of_kind("anemometer") if not one.turbine):
        mean = record.channel(cup)
        turning = (mean >= settings.turning_m_s) & (mean <= settings.max_speed_m_s)
        mean = np.where(turning & ~repeats(mean), mean, np.nan)
        for statistic, limits in _OF_A_CUP.items():
            if record.has(cup, statistic):
                values, name = record.channel(cup, statistic), channel_name(cup, statistic)
                spells += (own := list(_alone(record, window, name, values, values / mean, limits)))
                if statistic == "std" and all(one.symptom in HARMLESS for one in own):
                    turbulence[cup] = np.log(np.where(cold, np.nan, values / mean).clip(1e-3))
    return [*spells, *_apart(record, window, turbulence, "std", _TURBULENCE)]


def without(record: Record, spells: Sequence[Spell]) -> Record:
    """With the faulty values blank, so that they decide nothing."""
    if not (
        faulty := [spell for spell in spells if spell.sensor and spell.symptom not in HARMLESS]
    ):
        return record
    sensors = {sensor.name: sensor for sensor in record.sensors}
    keys = {channel_name(sensors[key[0]], key[1]): key for key in record.channels}
    blanked = {keys[spell.sensor]: record.channels[keys[spell.sensor]].copy() for spell in faulty}
    for spell in faulty:
        rows = slice(*np.searchsorted(record.times, np.array([spell.start, spell.end])))
        blanked[keys[spell.sensor]][rows] = np.nan
    return replace(record, channels={**record.channels, **blanked})


def _alone(
    record: Record,
    window: WindowInfo,
    name: str,
    values: FloatArray,
    scaled: FloatArray,
    limits: Limits,
) -> Iterator[Spell]:
    """The range is that of `scaled`, which is NaN where a row is not to be tested."""

    def spell(symptom: str, rows: IntArray, proof: float, value: float) -> Spell:
        span = span_of(record.times, rows, window.interval_s)
        return Spell(name, symptom, *span, {"proof": proof, "value": value})

    rows, enough = np.flatnonzero(~np.isnan(scaled)), window.samples(6 * limits.glitch_h)
    wild = (scaled[rows] < limits.low) | (scaled[rows] > limits.high)
    for a, b in zip(*runs_of(wild), strict=True):
        yield spell(OUT_OF_RANGE, rows[a:b], (b - a) / enough, values[rows[a]])
    if len(rows := rows[~wild]) < 2:
        return
    own = values[rows]
    for a, b, proof in _flat_lines(own, window, limits):
        yield spell(STUCK if proof >= 1 else RESTING, rows[a:b], proof, own[a])
    if np.ptp(own) > limits.leap and len(own) > 2:
        seconds = np.diff(record.times[rows]).astype(float)
        for row, size, lasts in _leaps(own, seconds, limits.leap):
            yield spell(LEAP, rows[row : row + 1], 1 if lasts else 1 / enough, size)


def _flat_lines(
    values: FloatArray, window: WindowInfo, limits: Limits
) -> Iterator[tuple[int, int, float]]:
    """Also a short one at the window's edge, which may go on in the next."""
    if limits.flat_h == np.inf:
        return
    starts, ends = runs_of_one_value(values, repeats(values) & (values < limits.saturated))
    steps = np.abs(np.diff(values))
    coarse = np.count_nonzero(steps) > 2 and steps[steps > 0].min() >= _COARSE_STEP
    proofs = (ends - starts) * window.interval_s / 3600 / limits.flat_h
    proofs /= _COARSE_PATIENCE if coarse else 1
    for run in np.flatnonzero((proofs >= 1) | (starts == 0) | (ends == len(values))):
        yield starts[run], ends[run], proofs[run]


def _leaps(
    values: FloatArray, seconds: FloatArray, limit: float
) -> Iterator[tuple[int, float, bool]]:
    """The row, the size, and whether the level stays there. The limit grows across a gap."""
    allowed = limit * np.maximum(seconds / STANDARD_INTERVAL_S, 1) ** 0.5
    if not (np.abs(np.diff(values)) > allowed).any():
        return
    level = running_median(values[:, None])[:, 0]
    around = np.maximum(np.append(allowed, 0), np.append(0, allowed))
    for row in np.flatnonzero(np.abs(values - level) > around):
        yield int(row), abs(values[row] - level[row]), False
    for row in np.flatnonzero(np.abs(np.diff(level)) > _LASTING_LEAP * allowed):
        yield int(row) + 1, abs(level[row + 1] - level[row]), True


def _apart(
    record: Record,
    window: WindowInfo,
    like: Mapping[Sensor, FloatArray],
    statistic: Statistic,
    limits: Limits,
) -> Iterator[Spell]:
    """Those that differ from most of the others. Of two, that is both."""
    if len(like) < 2:
        return
    table = np.array(list(like.values()))
    least = window.samples(_LEAST_APART_SAMPLES)
    if np.count_nonzero(np.fmax.reduce(table) - np.fmin.reduce(table) > limits.apart) < least:
        return
    heights_m = np.array([sensor.height_m or 0 for sensor in like])
    for (sensor, values), height_m in zip(like.items(), heights_m, strict=True):
        gaps = np.abs(table - values)
        others = np.count_nonzero(~np.isnan(gaps), axis=0) - 1
        allowed = limits.apart + limits.apart_per_m * np.abs(heights_m - height_m)
        rows = np.flatnonzero(others > 0)
        outvoted = 2 * np.count_nonzero(gaps > allowed[:, None], axis=0) > others
        for a, b in zip(*runs_of(outvoted[rows]), strict=True):
            if b - a >= least:
                span = span_of(record.times, rows[a:b], window.interval_s)
                details = {"proof": 1.0, "witnesses": float(others[rows[a:b]].max())}
                yield Spell(channel_name(sensor, statistic), DISAGREES, *span, details)
