"""Gather a mast's columns into sensors."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from anemo_pipeline.ingest.columns.meaning import Candidate
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.columns.station import turbulence_of, with_station_channels
from anemo_pipeline.ingest.columns.vocabulary import SECOND_CHOICES
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.ingest.table import Column
from anemo_pipeline.record import STATISTICS

_KINDS = ("anemometer", "vane", "thermometer", "hygrometer", "barometer", "battery")
_LOWEST_BARE_HEIGHT_M = 10
_HIGHEST_BARE_HEIGHT_M = 300


class _TwinColumnsError(Exception):
    """Its text is the name that two columns share."""


def mast_columns(candidates: Sequence[Candidate], source: Source) -> dict[int, Column]:
    """The columns that are used, by position, each with its sensor's name, height and boom."""
    try:
        return dict(_gathered(tuple(candidates)))
    except _TwinColumnsError as twin:
        raise source.refusal(f"has two columns named {quoted(twin)}. Rename one of them.") from None


@lru_cache(maxsize=64)
def _gathered(candidates: Sequence[Candidate]) -> Mapping[int, Column]:
    """Remembered, because a logger writes the same header every day."""
    usable = [one for one in with_station_channels(candidates) if one.column.kind in _KINDS]
    # In WS1 to WS12 the numbers count the sensors.
    numbers = {one.name.number for one in usable if one.is_speed and not one.column.height_m}
    counting = {9, 10} <= numbers or {10, 11} <= numbers
    means = [one for one in usable if one.column.statistic == "mean"]
    names = _sensor_names(means)
    by_key = {
        (one.column.kind, one.name.key): names[one.place] for one in means if one.place in names
    }
    by_column = {fold(one.column.name): names[one.place] for one in means if one.place in names}
    groups = defaultdict(list)
    for one in usable:
        if one.column.statistic == "mean":
            name = names.get(one.place)
        elif one.column.sensor:
            name = by_column.get(fold(one.column.sensor), one.column.sensor)
        else:
            name = by_key.get((one.column.kind, one.name.key))
        groups[name].append(one)
    used: dict[int, Column] = {}
    for name in names.values():
        chosen = one_per_statistic(groups[name])
        if chosen[0].is_speed and all(one.column.statistic != "std" for one in chosen):
            chosen += [
                one for one in turbulence_of(chosen[0], candidates) if one.place not in used
            ][:1]
        mean = chosen[0].column
        height_m = mean.height_m or (None if counting else bare_height_m(chosen[0]))
        used |= as_sensor(chosen, replace(mean, sensor=name, height_m=height_m))
    return used


def one_per_statistic(group: Sequence[Candidate]) -> list[Candidate]:
    """The mean comes first."""
    ranked = sorted(group, key=lambda one: bool(one.name.tokens & SECOND_CHOICES))
    found = (next((one for one in ranked if one.column.statistic == s), None) for s in STATISTICS)
    return [one for one in found if one]


def as_sensor(statistics: Sequence[Candidate], mean: Column) -> dict[int, Column]:
    """Each statistic takes after the mean, also in its unit unless it has its own."""
    return {
        one.place: replace(
            mean,
            name=one.column.name,
            statistic=one.column.statistic,
            unit=one.column.unit or mean.unit,
            is_variance=one.column.is_variance,
            is_turbulence=one.column.is_turbulence and one.column.statistic == "std",
        )
        for one in statistics
    }


def _sensor_names(means: Sequence[Candidate]) -> dict[int, str]:
    """Of a sample and an average, or one speed in two units, only the first choice is a sensor."""
    ranked = sorted(means, key=lambda one: (one.name.statistic is None, one.column.unit != "m/s"))
    first: dict[object, Candidate] = {}
    for one in ranked:
        column = one.column
        # The order of the numbers matters here: WS_1_2 is not WS_2_1.
        identity = column.sensor or (
            column.kind,
            one.name.key,
            fold(one.name.label),
            column.height_m,
        )
        rival = first.setdefault(identity, one)
        if rival is not one and one.is_speed and rival.column == column:
            raise _TwinColumnsError(column.name)
    names: dict[int, str] = {}
    for one in sorted(first.values(), key=lambda one: one.place):
        name = one.column.sensor or one.name.bare
        names[one.place] = f"{name} ({one.place + 1})" if name in names.values() else name
    return names


def bare_height_m(mean: Candidate) -> float | None:
    number = mean.name.number or 0
    return number if _LOWEST_BARE_HEIGHT_M <= number <= _HIGHEST_BARE_HEIGHT_M else None
