"""The terms in which a maker's format is declared."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.names import Name, read_name, stated_height_m
from anemo_pipeline.ingest.columns.station import station_kind
from anemo_pipeline.ingest.setups import Instrument, as_second, serial_number
from anemo_pipeline.ingest.table import Column, Role, StampedAt, Table
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import names_no_cups

_OPENING_LINES = 3


@dataclass(frozen=True)
class Maker:
    """A table is this maker's if its first lines match `opening` and some name matches `column`.

    `describe` gives the columns with what the maker's header says of them. If `sensors` is given,
    a column whose name does not match it is ignored.
    """

    name: str
    opening: str = ""
    column: str = ""
    describe: Callable[[Table], Sequence[Column]] | None = None
    sensors: str = ""
    day_first: bool | None = None
    stamped_at: StampedAt | None = None
    has_cups: bool = True

    def wrote(self, opening: Sequence[str], names: Sequence[str]) -> bool:
        if self.opening and not re.search(self.opening, "\n".join(opening[:_OPENING_LINES]), re.I):
            return False
        return not self.column or any(map(re.compile(self.column, re.I).search, names))

    def refine(self, table: Table) -> Table:
        columns = self.describe(table) if self.describe else table.columns
        if not self.has_cups:
            columns = [replace(one, has_cups=False) for one in columns]
        wanted = re.compile(self.sensors, re.I)
        kept = (one if wanted.search(one.name) else replace(one, kind="ignored") for one in columns)
        return replace(
            table,
            format=self.name,
            columns=tuple(kept),
            day_first=self.day_first,
            stamped_at=table.stamped_at or self.stamped_at,
        )


@dataclass(frozen=True)
class Channel:
    """One entry of a header's list of channels, as it is spelt there."""

    number: str
    description: str = ""
    type: str = ""
    measurand: str = ""
    unit: str = ""
    height: str = ""
    bearing: str = ""
    serial_number: str = ""
    slope: str = ""
    offset: str = ""
    since: str = ""

    @property
    def names(self) -> list[Name]:
        return [read_name(text) for text in (self.type, self.measurand, self.description)]

    @property
    def kind(self) -> Role | None:
        """By the unit. Degrees and per cent measure many things, and need a word as well."""
        names, unit = self.names, find_unit(self.unit)
        named = [name.kind for name in names if name.kind]
        if kind := station_kind(frozenset().union(*(name.tokens for name in names)), unit):
            return kind
        if unit and unit.symbol == "V" and self.description.lower() in ("custom", "voltage"):
            return "battery"
        if any(name.tokens & _NO_SENSOR for name in names):
            return "ignored"
        if unit is None:
            return named[0] if named else None
        if "%rh" in self.unit.lower() or unit.kinds in (("anemometer",), ("thermometer",)):
            return unit.kinds[0]
        if unit.symbol == "deg" and named[:1] == ["thermometer"]:
            return "thermometer"
        if unit.symbol == "deg" and _VANE_MODEL.search(self.description):
            return "vane"
        return next((kind for kind in named if kind in unit.kinds), "ignored")

    @property
    def height_m(self) -> float | None:
        # A logger that is set to miles an hour most likely has its heights in feet.
        length = "ft" if self.unit.lower() == "mph" else "m"
        return stated_height_m(self.height) or stated_height_m(f"{self.height} {length}")

    @property
    def since_s(self) -> int | None:
        try:
            return as_second(datetime.fromisoformat(" ".join(self.since.split())))
        except ValueError:
            return None

    @property
    def instrument(self) -> Instrument:
        unit = find_unit(self.unit)
        scale = unit.scale if unit and "anemometer" in unit.kinds else 1
        slope, offset = (_number(text, scale) for text in (self.slope, self.offset))
        serial = serial_number(self.serial_number)
        return Instrument(self.since_s, self.number or None, serial, self.height_m, slope, offset)


# Words such as "heating" or "solar" may well describe a true sensor of the wind.
_NO_SENSOR = (words.FOREIGN - {"bearing", "solar", "int"}) | {
    *("vertical", "vert", "vws", "component", "resultant", "upflow", "inflow", "calculated"),
}
_VANE_MODEL = re.compile(r"\b200[MP]\b|\bwind\b", re.I)


def described(column: Column, entries: Sequence[Channel]) -> Column:
    """What the header says of a channel goes before what the column's name suggests."""
    if not entries:
        return column
    entries = sorted(entries, key=lambda entry: entry.since_s or 0)
    # A channel that was moved or put to another use has columns for each use, named after it.
    name = read_name(column.name)
    own = [one for one in entries if name.height_m and one.height_m == name.height_m]
    latest = (own or entries)[-1]
    changed = len({entry.kind for entry in entries}) > 1
    kind = None if changed and name.kind else latest.kind
    if name.tokens & words.DERIVED or {"gust", "dir"} <= name.tokens:
        kind = "ignored"
    bearing = _number(latest.bearing)
    has_unit = kind == "anemometer" or (kind and find_unit(latest.unit))
    return replace(
        column,
        kind=kind,
        height_m=latest.height_m,
        boom=column.boom if bearing is None else words.compass_point(bearing),
        unit=column.unit or (None if name.unit or not has_unit else latest.unit or None),
        by_unit_alone=kind in ("anemometer", "battery")
        and all(one.kind != kind for one in latest.names),
        has_cups=False if names_no_cups(f"{latest.type} {latest.description}") else None,
        instruments=tuple(entry.instrument for entry in own or entries),
    )


def _number(text: str, scale: float = 1) -> float | None:
    if re.fullmatch(r"[-+]?\d{1,9}([.,]\d{0,20})?([eE][-+]?\d\d?)?", text):
        return float(text.replace(",", ".")) * scale
    return None
