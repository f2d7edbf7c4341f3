"""Weigh what site.toml, the site's metadata, the file and the name say about each column."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.names import Name, fold, read_name
from anemo_pipeline.ingest.hints import ColumnSettings, ReadHints
from anemo_pipeline.ingest.table import Column
from anemo_pipeline.ingest.units import find_unit, is_unknown_unit


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that may feed a sensor. It is `certain` where more than its name says so."""

    place: int
    column: Column
    name: Name
    certain: bool

    def but(self, column: Column) -> "Candidate":
        return Candidate(self.place, column, self.name, self.certain)

    @property
    def is_speed(self) -> bool:
        return self.column.kind == "anemometer" and self.column.statistic == "mean"


def find_candidates(
    columns: Sequence[Column], taken: Collection[int], hints: ReadHints
) -> list[Candidate]:
    """Every column but those at the `taken` positions. One of unknown kind has None."""
    chosen = {fold(name): one for name, one in hints.settings.columns.items()}
    described = {fold(name): one for name, one in hints.described.items()}
    candidates: list[Candidate] = []
    for place, column in enumerate(columns):
        if place not in taken:
            one = _candidate(place, column, _said(described, column), _said(chosen, column))
            is_bare = one.column.kind is None and candidates and not one.name.key
            candidates.append(_after(candidates[-1], one) if is_bare else one)
    return candidates


def _said(told: Mapping[str, ColumnSettings], column: Column) -> ColumnSettings | None:
    """By the column's name, with or without its unit."""
    if not told:
        return None
    return told.get(fold(column.name)) or told.get(fold(read_name(column.name).bare))


def _after(before: Candidate, one: Candidate) -> Candidate:
    """A column named only "Standard Deviation" or "Max" belongs to the one before it."""
    if one.name.statistic in (None, "mean") or before.column.kind in (None, "quality", "ignored"):
        return one
    column = replace(one.column, kind=before.column.kind, sensor=before.column.sensor)
    return Candidate(one.place, column, replace(one.name, key=before.name.key), False)


@lru_cache(maxsize=65_536)
def _candidate(
    place: int, column: Column, described: ColumnSettings | None, chosen: ColumnSettings | None
) -> Candidate:
    name = read_name(column.name)
    stated = replace(column, unit=column.unit or _unit_in(column, name))
    # Metadata describes the logger, and the file may have been converted since.
    known = _overlaid(_overlaid(stated, described, stated.unit), chosen, None)
    return Candidate(place, completed(known, name), name, known.kind is not None)


def completed(column: Column, name: Name) -> Column:
    """Fill in from the name what nothing else has said."""
    unit = find_unit(column.unit or "")
    kind = column.kind
    if (kind or name.kind) == "thermometer" and unit and unit.symbol == "deg":
        unit, column = None, replace(column, unit=None)
    if kind is None and not name.tokens & (words.DERIVED | words.FOREIGN):
        kind = name.kind
        if unit and (kind is None or kind not in unit.kinds):
            by_unit = unit.kinds in (("anemometer",), ("thermometer",)) and bool(name.key)
            # A single letter, such as the T of a turbine's name, weighs less than the unit.
            kind = unit.kinds[0] if by_unit and not name.tokens & words.KIND_WORDS.keys() else None
    return replace(
        column,
        kind=kind,
        statistic=column.statistic or name.statistic or "mean",
        height_m=column.height_m or name.height_m,
        # A maker gives "" where a letter of the name is no boom.
        boom=name.boom if column.boom is None else column.boom or None,
        unit=unit.symbol if unit else column.unit if kind == "anemometer" else None,
        is_variance=bool(name.tokens & words.VARIANCES) and name.statistic == "std",
        is_turbulence=bool(name.tokens & words.TURBULENCE) and name.statistic != "std",
    )


def _unit_in(column: Column, name: Name) -> str | None:
    if name.unit:
        # The direction of a wind vector is named after the speed, as in "WS_mph_WVc(2)".
        return name.unit.symbol if column.kind in (None, *name.unit.kinds) else None
    return next(filter(is_unknown_unit, re.findall(r"[(\[]([^()\[\]]*)[)\]]", column.name)), None)


def _overlaid(column: Column, settings: ColumnSettings | None, kept_unit: str | None) -> Column:
    if settings is None:
        return column
    given = {field: value for field, value in vars(settings).items() if value is not None}
    given |= {"by_unit_alone": False} if settings.kind else {}
    return replace(replace(column, **given), unit=kept_unit or settings.unit or column.unit)
