"""Draw the sensors, dates and sizes of changes that are no wear."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.evaluation.changes import Change, ChangeType
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.record import DAY_S, Sensor

_UNIT_FACTORS = (2.237, 3.6, 1.944)
_LAGS_MIN = (20, 30, 60, 120)
_WINDY_M_S = 4.0
# Onsets that are tried before a record is taken to have no room for a type.
_ATTEMPTS = 50


def plan_changes(
    record: HealthyRecord,
    cases: int,
    seed: int,
    length: np.timedelta64,
    types: Sequence[ChangeType] = tuple(ChangeType),
) -> list[Change]:
    """`cases` of each type that the site allows, on sensors that stay healthy for `length`.

    Each case has a generator of its own, so asking for more cases or types keeps the others.
    """
    onsets = [record.onsets(cup.name, length) for cup in record.anemometers]
    times = np.unique(np.concatenate(onsets)) if onsets else ()
    changes = []
    for kind in types if len(times) else ():
        draw = _derate if kind is ChangeType.DERATE else _draw
        for case in range(cases):
            random = record.generator(seed, list(ChangeType).index(kind), case)
            drawn = (
                draw(record, kind, times[random.integers(len(times))], length, random)
                for _ in range(_ATTEMPTS)
            )
            if change := next(filter(None, drawn), None):
                changes.append(change)
    return changes


def _draw(
    record: HealthyRecord,
    kind: ChangeType,
    start: np.datetime64,
    length: np.timedelta64,
    random: np.random.Generator,
) -> Change | None:
    healthy = [s for s in record.healthy_throughout(start, start + length) if not s.turbine]
    healthy = [healthy[place] for place in random.permutation(len(healthy))]
    cups = [sensor.name for sensor in healthy if sensor.kind == "anemometer"]
    vanes = [sensor.name for sensor in healthy if sensor.kind == "vane"]
    if len(cups) < 2 or (not vanes and kind.kind in ("vane_turned", "exposure_changed")):
        return None
    change = Change(kind, (cups[0],), start)
    sign = int(random.choice([-1, 1]))
    pause = np.timedelta64(int(random.integers(12, 73)) * DAY_S // 24, "s")
    match kind.kind:
        case "vane_turned":
            every = [vane.name for vane in record.whole.of_kind("vane")]
            if kind is ChangeType.ALL_VANES and len(every) < 2:
                return None
            turned = every if kind is ChangeType.ALL_VANES else vanes[:1]
            return replace(change, sensors=tuple(turned), size=sign * 10 * 18 ** random.random())
        case "clock_offset":
            # A second logger holds the smaller part of the mast, or it would be the first.
            late = cups[: random.integers(1, max(1, (len(cups) - 1) // 2) + 1)]
            late += vanes[: random.integers(2) if len(vanes) > 1 else 0]
            interval_min = record.windows[-1].info.interval_s / 60
            lag_min = np.ceil(random.choice(_LAGS_MIN) / interval_min) * interval_min
            return replace(change, sensors=tuple(late), size=float(sign * lag_min))
        case "channels_swapped":
            return replace(change, sensors=tuple(cups[:2]))
        case "unit_changed":
            return replace(change, size=float(random.choice(_UNIT_FACTORS)) ** sign)
        case "calibration_changed":
            way = 1 if kind is ChangeType.CALIBRATION_UP else -1
            slope_pct, offset_m_s = way * random.uniform(3, 8), sign * random.uniform(0, 0.15)
            return replace(change, size=slope_pct, offset_m_s=offset_m_s)
        case "sensor_replaced":
            return replace(change, size=sign * random.uniform(2, 5), pause=pause)
        case "exposure_changed":
            change = replace(change, size=-random.uniform(8, 20), source=vanes[0])
            return _sheltering(record, change, healthy, length, random)
        case _:
            whole_mast = kind is not ChangeType.COPIED_CHANNEL and sign > 0
            filled = [*cups, *vanes] if whole_mast else cups[:1]
            return replace(change, sensors=tuple(filled), pause=pause, source=cups[1])


def _derate(
    record: HealthyRecord,
    kind: ChangeType,
    start: np.datetime64,
    length: np.timedelta64,
    random: np.random.Generator,
) -> Change | None:
    powers = {one.turbine: one.name for one in record.whole.of_kind("power") if one.turbine}
    healthy = record.healthy_throughout(start, start + length)
    cups = [one for one in healthy if one.kind == "anemometer" and one.turbine in powers]
    if len(cups) < 2:
        return None
    cup = cups[random.integers(len(cups))]
    size = -random.uniform(40, 70)
    return Change(kind, (powers[cup.turbine or ""],), start, size, source=cup.name)


def _sheltering(
    record: HealthyRecord,
    change: Change,
    healthy: Sequence[Sensor],
    length: np.timedelta64,
    random: np.random.Generator,
) -> Change | None:
    """The sector is drawn from the winds that follow, so it is seldom one that never blows."""
    whole = record.whole
    directions = whole.channels[change.source, "mean"]
    rows = (whole.times >= change.start) & (whole.times < change.start + length)
    rows &= (whole.channels[change.sensors[0], "mean"] > _WINDY_M_S) & ~np.isnan(directions)
    if not rows.any():
        return None
    sector_deg = (float(random.choice(directions[rows])), random.uniform(40, 80))
    change = replace(change, sector_deg=sector_deg)
    if change.type is ChangeType.ONE_SHELTERED:
        return change
    heights = {cup.name: cup.height_m for cup in whole.of_kind("anemometer") if cup.height_m}
    if len({heights[one.name] for one in healthy if one.name in heights}) < 2:
        return None
    # Like trees: all of the loss at the lowest cup, and none at the top.
    top, bottom = max(heights.values()), min(heights.values())
    shares = {cup: (top - height) / (top - bottom) for cup, height in heights.items()}
    shares = {cup: share for cup, share in shares.items() if share}
    return replace(change, sensors=tuple(shares), shares=tuple(shares.values()))
