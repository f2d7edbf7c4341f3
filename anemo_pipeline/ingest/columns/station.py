"""A mast's barometer and battery, and the turbulence of its cups. A turbine's are not read."""

from collections.abc import Sequence
from dataclasses import replace

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.meaning import Candidate
from anemo_pipeline.ingest.units import Unit, find_unit
from anemo_pipeline.record import Kind


def station_kind(tokens: frozenset[str], unit: Unit | None) -> Kind | None:
    if tokens & (words.DERIVED | words.NOT_OF_THE_STATION):
        return None
    for kind, named in words.STATION_WORDS.items():
        if tokens & named and (unit is None or kind in unit.kinds):
            return kind
    return None


def with_station_channels(candidates: Sequence[Candidate]) -> list[Candidate]:
    found = [_with_kind(one) for one in candidates]
    batteries = [one for one in found if one.column.kind == "battery"]
    keys = {one.name.key for one in batteries if one.column.statistic == "mean"}
    # Many loggers keep only the lowest voltage of each interval.
    lowest = [
        one for one in batteries if one.column.statistic == "min" and one.name.key not in keys
    ]
    return [
        one.but(replace(one.column, statistic="mean")) if one in lowest else one for one in found
    ]


def turbulence_of(cup: Candidate, candidates: Sequence[Candidate]) -> list[Candidate]:
    """The column of its turbulence intensity, to stand in for its standard deviation."""
    return [
        one.but(replace(one.column, statistic="std", unit=None))
        for one in candidates
        if one.column.is_turbulence and one.column.kind is None
        if one.column.statistic == "mean"
        and one.name.subject - words.TURBULENCE == cup.name.subject
    ]


def _with_kind(one: Candidate) -> Candidate:
    column, tokens = one.column, one.name.tokens
    if one.certain or column.kind not in (None, "power"):
        return one
    # A mast makes no power, so its "P2m" is a pressure.
    if set(filter(str.isalpha, one.name.key)) == {"p"}:
        tokens |= {"pressure"}
    kind = station_kind(tokens, find_unit(column.unit or ""))
    return one.but(replace(column, kind=kind)) if kind else one
