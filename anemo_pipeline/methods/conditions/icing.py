"""Ice beyond the sensor that it stops: on slowed cups, and on the rest of the mast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.methods.conditions.settings import (
    FROZEN,
    HIGHEST_STALL_M_S,
    NEAR_ICE,
    SLOWED,
    STOPPED,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.weather import Weather
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import BoolArray, Record, Sensor, has_cups

# No wake of a mast or of a turbine leaves less of the wind than this.
_DEEPEST_WAKE = 0.55
_SAME_STORM = np.timedelta64(12, "h")
_NO_MARGIN = np.timedelta64(0, "s")
_NEARLY_ALWAYS = 0.8
_HARD_STORM_SAMPLES = 12
# Ice makes a cup heavy, so that it no longer follows the gusts.
_SLUGGISH_TURBULENCE = 0.04
# Cold air that drains downhill is slower than this, or does not outrun the air above for so long.
_FRESH_M_S, _INVERTED, _CLOUD_SAMPLES = 4.0, 0.97, 24


def with_shared_stops_frozen(spells: Sequence[Spell], settings: ConditionSettings) -> list[Spell]:
    """With no thermometer: sensors break one at a time, but freeze together.

    The more of them stand still at once, the less each one's stop proves.
    """
    blind = [
        spell
        for spell in spells
        if spell.symptom == STOPPED
        and spell.details["blind"]
        and int(spell.start.astype("datetime64[M]").astype(np.int64)) % 12 + 1
        not in settings.ice_free_months
    ]
    starts, ends = np.array([one.start for one in blind]), np.array([one.end for one in blind])
    sensors = np.array([one.sensor for one in blind])
    # One that fills the window may be an old failure.
    fresh = np.array([not (one.details["from_start"] and one.details["to_end"]) for one in blind])
    judged = {}
    for spell, is_fresh in zip(blind, fresh, strict=True):
        middle = spell.start + (spell.end - spell.start) // 2
        still = np.count_nonzero((starts <= middle) & (middle < ends))
        details = {**spell.details, "proof_if_iced": spell.details["proof_if_iced"] / still}
        judged[spell] = replace(spell, details={**details, "may_be_ice": 1.0})
        with_it = fresh & (sensors != spell.sensor) & (abs(starts - spell.start) <= _SAME_STORM)
        if is_fresh and with_it.any():
            judged[spell] = replace(judged[spell], symptom=FROZEN)
    return [judged.get(spell, spell) for spell in spells]


def find_slowed(
    record: Record, window: WindowInfo, cup: Sensor, weather: Weather, settings: ConditionSettings
) -> list[Spell]:
    """An hour or more of cold in which a cup turns, but far too slowly for wear or a wake."""
    if not weather.cold.any() or not any(map(has_cups, record.of_kind("anemometer"))):
        return []
    speed = record.channel(cup)
    windy = weather.windy if cup.turbine else weather.wind_m_s >= settings.turning_m_s
    comparable = windy & (speed > settings.floor_m_s)
    share = np.divide(speed, weather.wind_m_s, out=np.full(len(record), np.nan), where=comparable)
    # What the cup also lacks in mild weather is not ice.
    mild = share[comparable & ~weather.cold]
    usual = min(1.0, float(np.median(mild))) if len(mild) >= window.samples(72) else 1.0
    limit = usual * (1 - settings.slowed_by_ice_pct / 100)
    slow = (share < usual * _DEEPEST_WAKE) | ((share < limit) & _damped(record, cup, limit))
    slow &= weather.wind_m_s**2 - speed**2 > HIGHEST_STALL_M_S**2
    slow |= _behind_lower_cups(record, window, cup, weather, settings)
    starts, ends = runs_of(slow & weather.cold)
    long = ends - starts >= window.samples(6)
    step = np.timedelta64(window.interval_s, "s")
    return [
        Spell(cup.name, SLOWED, record.times[start], record.times[end - 1] + step)
        for start, end in zip(starts[long], ends[long], strict=True)
    ]


def find_near_ice(
    record: Record,
    window: WindowInfo,
    spells: Sequence[Spell],
    sensors: Sequence[Sensor],
    settings: ConditionSettings,
) -> list[Spell]:
    """Ice that stops one sensor drags on the others of its mast or turbine, and builds up first.

    One cup that is only slow may be faulty, and what has no bearing neither drags nor tells.
    """
    sensors = list(filter(has_cups, sensors))
    names = {sensor.name for sensor in sensors}
    vanes = {sensor.name for sensor in sensors if sensor.kind == "vane"}
    headings = {sensor.name for sensor in sensors if sensor.turbine} & vanes
    icy = [
        spell
        for spell in spells
        if spell.symptom in (FROZEN, SLOWED)
        and spell.sensor in names - headings
        # With no thermometer, vanes that stop while the cups turn may as well have lost power.
        and not (spell.sensor in vanes and "may_be_ice" in spell.details)
    ]
    if not icy:
        return []
    margin = np.timedelta64(round(settings.ice_margin_h * 3600), "s")
    step = np.timedelta64(window.interval_s, "s")
    iced = {sensor: rows_of(record, icy, sensor) for sensor in sensors}
    near = []
    for turbine in dict.fromkeys(sensor.turbine for sensor in sensors):
        together = {sensor: rows for sensor, rows in iced.items() if sensor.turbine == turbine}
        storms = np.zeros(len(record), dtype=bool)
        for sensor in together:
            if not _may_be_dead(record, spells, sensor):
                storms |= rows_of(record, icy, sensor, margin)
        for start, end in zip(*runs_of(storms), strict=True):
            free = _free_cups(record, window, together, slice(start, end), settings)
            during = [
                s for s in icy if s.start <= record.times[end - 1] and s.end > record.times[start]
            ]
            struck = [sensor for sensor, rows in together.items() if rows[start:end].any()]
            alone = (
                turbine is None and len(struck) == 1 and all(s.symptom == SLOWED for s in during)
            )
            near += [
                Spell(sensor.name, NEAR_ICE, record.times[start], record.times[end - 1] + step)
                for sensor in (struck if alone else together)
                if sensor not in free and sensor.name not in settings.heated
            ]
    return near


def rows_of(
    record: Record, spells: Sequence[Spell], sensor: Sensor, margin: np.timedelta64 = _NO_MARGIN
) -> BoolArray:
    rows = np.zeros(len(record), dtype=bool)
    for spell in spells:
        if spell.sensor == sensor.name:
            reach = np.array([spell.start - margin, spell.end + margin])
            rows[slice(*np.searchsorted(record.times, reach))] = True
    return rows


def _may_be_dead(record: Record, spells: Sequence[Spell], sensor: Sensor) -> bool:
    """An old failure looks like ice in every frost, and must not cast doubt on its neighbours."""
    own = [one for one in spells if one.sensor == sensor.name and one.symptom in (FROZEN, STOPPED)]
    logged = ~np.isnan(record.channel(sensor))
    return bool(own) and bool(rows_of(record, own, sensor)[logged].mean() > _NEARLY_ALWAYS)


def _free_cups(
    record: Record,
    window: WindowInfo,
    iced: Mapping[Sensor, BoolArray],
    storm: slice,
    settings: ConditionSettings,
) -> list[Sensor]:
    """A cup that runs freely through a storm which holds half of the cups for hours is heated."""
    cups = [sensor for sensor in iced if sensor.kind == "anemometer"]
    held = 2 * np.sum([iced[cup][storm] for cup in cups], axis=0) >= len(cups)
    if np.count_nonzero(held) < window.samples(_HARD_STORM_SAMPLES):
        return []

    def runs_freely(cup: Sensor) -> bool:
        speed, spread = (record.channel(cup, of)[storm][held] for of in ("mean", "std"))
        turning = speed > settings.floor_m_s
        sluggish = spread[turning] < _SLUGGISH_TURBULENCE * speed[turning]
        return bool(turning.mean() > _NEARLY_ALWAYS and sluggish.mean() < 0.5)

    return [cup for cup in cups if not iced[cup][storm].any() and runs_freely(cup)]


def _behind_lower_cups(
    record: Record, window: WindowInfo, cup: Sensor, weather: Weather, settings: ConditionSettings
) -> BoolArray:
    """Cloud ices a mast from the top, so that for hours a fresh wind seems to fall with height."""
    behind = np.zeros(len(record), dtype=bool)
    cups = [one for one in record.of_kind("anemometer") if one.height_m and not one.turbine]
    if cup not in cups or not has_cups(cup):
        return behind
    lowest_m = min(one.height_m or 0 for one in cups)
    below = [one for one in cups if one.height_m == lowest_m != cup.height_m]
    # The slowest, since the mast may shade both this cup and one of those.
    speed, wind = record.channel(cup), np.fmin.reduce(record.matrix(below), axis=1, initial=np.nan)
    rows = np.flatnonzero((wind >= _FRESH_M_S) & (speed > settings.floor_m_s))
    hour, least = window.samples(6), window.samples(_CLOUD_SAMPLES)
    if len(rows) < 2 * least:
        return behind
    ratio = speed[rows] / wind[rows]
    usual = np.quantile(ratio, 0.6)
    limit = min(usual * (1 - settings.slowed_by_ice_pct / 100), _INVERTED)
    if usual < 1 or np.count_nonzero(ratio < limit) < least / 2:
        return behind
    hourly = np.convolve(
        np.pad(ratio, (hour // 2, (hour - 1) // 2), "edge"), np.ones(hour) / hour, "valid"
    )
    # A wake adds gusts, and ice takes them away.
    gusts = record.channel(cup, "std")[rows] / record.matrix(below, "std")[rows].max(axis=1).clip(
        0.01
    )
    for a, b in zip(*runs_of((hourly < limit) & weather.cold[rows]), strict=True):
        slow = rows[a:b][ratio[a:b] < limit]
        if b - a >= least and len(slow) and not np.median(gusts[a:b]) > 1:
            behind[slow[0] : slow[-1] + 1] = True
    return behind


def _damped(record: Record, cup: Sensor, limit: float) -> BoolArray:
    """Ice shrinks a cup's gusts with its mean, whereas the mast's wake adds turbulence."""
    others = [s for s in record.of_kind("anemometer") if s != cup and s.turbine is None]
    if cup.turbine or not others:
        return np.zeros(len(record), dtype=bool)
    nearest = min(others, key=lambda other: abs((other.height_m or 0) - (cup.height_m or 0)))
    return record.channel(cup, "std") < limit * record.channel(nearest, "std")
