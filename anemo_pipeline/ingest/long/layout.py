"""Which columns of a long table say what a row holds, and which hold its values."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from anemo_pipeline.ingest.clock.roles import time_role
from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.names import fold, read_name, stated_height_m
from anemo_pipeline.ingest.limits import MAX_COLUMNS
from anemo_pipeline.ingest.long.rows import combined, cycle_length
from anemo_pipeline.ingest.numbers import distinct
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.ingest.table import Cells, Column, Table
from anemo_pipeline.ingest.text.cells import is_blank, is_number
from anemo_pipeline.ingest.text.head import names_wind
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import IntArray

_PARTS = {
    "value": words.VALUE_COLUMN.pattern,
    "height": r"(measurement|measuring|meas|mess|sensor|gate)?(height|hgt|h|z|level|altitude|alt"
    r"|elevation|range|rangegate|distance|hohe|hoehe|hauteur|altura)(agl|aboveground)?"
    r"(m|meters|metres|ft|feet)?(agl)?",
    "unit": r"(eng|engineering|value)?units?|uom|einheit",
    "signal": r"(signal|tag|variable|var|parameter|param|channel|sensor|instrument|metric|field"
    r"|measurement|measurand|quantity|point|datapoint|item|series|kanal)(name|id|type|code)?"
    r"|boom|side|orientation|stat|statistic|aggregate|aggregation|name|key",
    "turbine": f"{words.TURBINE_COLUMN.pattern}|{words.UNIT_COLUMN.pattern}",
    "remark": r"comments?|remarks?|notes?|message|description|text|code|severity|duration.*"
    r"|event.*|alarm.*",
}
_FEW_ROWS = 30
_LEADING_COLUMNS = 5
_Parts = Mapping[int, str | None]


class Labels(NamedTuple):
    """A column's different texts, and which of them each row holds."""

    texts: list[str]
    rows: IntArray

    @classmethod
    def of(cls, cells: Cells, name: str) -> Self:
        spelt, rows = distinct(cells)
        texts = ["" if is_blank(text.strip()) else " ".join(text.split()) for text in spelt]
        if _part(name) == "height":
            length = "ft" if fold(name).endswith(("ft", "feet")) else "m"
            heights_m = (stated_height_m(one) or stated_height_m(one + length) for one in texts)
            texts = [f"{m:g}m" if m else one for m, one in zip(heights_m, texts, strict=True)]
        usual: dict[str, str] = {}
        alike = [usual.setdefault(text.casefold(), text) for text in texts]
        different, places = np.unique(np.array(alike, dtype=object), return_inverse=True)
        return cls(different.tolist(), places[rows])

    def at(self, row: int) -> str:
        return self.texts[int(self.rows[row])]


@dataclass(frozen=True, eq=False)
class Layout:
    """By position. The `keys` name a row's signal, and each of `values` gives it a column.

    Where the values are `unnamed`, as under "Value", the keys alone say what is measured.
    """

    keys: list[Labels]
    values: dict[int, Column]
    unnamed: bool
    turbines: dict[int, Labels]
    heights: Labels | None
    units: Labels | None

    def columns_of(self, rows: IntArray, source: Source) -> list[Column]:
        """Of the signal that has these rows."""
        name = " ".join(filter(None, (key.at(rows[0]) for key in self.keys)))
        height_m = stated_height_m(self.heights.at(rows[0])) if self.heights else None
        if not self.unnamed:
            return [
                replace(one, name=f"{one.name} {name}", height_m=height_m or one.height_m)
                for one in self.values.values()
            ]
        spelt = (
            [self.units.texts[n] for n in np.unique(self.units.rows[rows])] if self.units else []
        )
        units = {find_unit(text) or text: text for text in spelt if text}
        if len(units) > 1:
            raise source.refusal(
                f"gives {quoted(name)} in several units. Split it where they change."
            )
        signal = Column(name, height_m=height_m, unit=next(iter(units.values()), None))
        return [_of_signal(signal, one) for one in self.values.values()]


def find_layout(table: Table, time_columns: Collection[int], source: Source) -> Layout | None:
    parts = {p: _part(one.name) for p, one in enumerate(table.columns) if p not in time_columns}
    unnamed = _unnamed_values(table, parts)
    keys = _key_columns(table, parts, bool(unnamed), source)
    if not keys:
        return None
    others = [p for p, part in parts.items() if part in ("turbine", "unit") and p not in keys]
    others += [p for p in parts if table.columns[p].name == source.settings.turbine_column]
    cells = table.load([*keys, *others], [])
    labels = {place: Labels.of(cells[place], table.columns[place].name) for place in cells}
    units = [p for p in others if parts[p] == "unit" and any(map(find_unit, labels[p].texts))]
    # A column that counts the rows is often called id.
    repeating = [p for p in labels if len(labels[p].texts) <= max(1, len(table.lines) / 2)]
    keys = [p for p in keys if unnamed or p in repeating or len(table.lines) < _FEW_ROWS]
    keys = _telling(keys, labels, parts)
    if not keys:
        return None
    rest = [p for p in parts if p not in labels]
    values = [p for p in rest if p in unnamed or _is_quality(table.columns[p])] if unnamed else rest
    return Layout(
        [labels[place] for place in keys],
        {place: table.columns[place] for place in values},
        bool(unnamed),
        {p: labels[p] for p in others if p in repeating and p not in units},
        next((labels[place] for place in labels if parts[place] == "height"), None),
        labels[units[0]] if units else None,
    )


def note_cycles(table: Table, columns: Sequence[Column], source: Source) -> None:
    """Heights that are spread evenly over the interval look like one sensor, but for their key."""
    speeds = [one for one in columns if (one.kind, one.statistic) == ("anemometer", "mean")]
    if len(speeds) != 1 or any(one.kind == "turbine" for one in columns):
        return
    spare = [p for p, one in enumerate(columns) if one.kind == "ignored"]
    spare = [p for p in spare if not time_role(columns[p].name)][:_LEADING_COLUMNS]
    for place, cells in (table.load(spare, []) if spare else {}).items():
        if count := cycle_length(distinct(cells)[1]):
            source.note(
                f"{quoted(columns[place].name)} has the same {count} values in turn. If they are "
                f"sensors or heights, name it in signal_columns {source.where_to_set}."
            )


@lru_cache(maxsize=32_768)
def _part(name: str) -> str | None:
    plain = fold(read_name(name).bare)
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, plain)), None)


def _is_quality(column: Column) -> bool:
    return bool(read_name(column.name).tokens & words.QUALITY)


def _unnamed_values(table: Table, parts: _Parts) -> list[int]:
    """The columns of values, where no column's name says that it holds a wind speed."""
    columns = {place: table.columns[place] for place in parts}
    if any("anemometer" in (one.kind, read_name(one.name).kind) for one in columns.values()):
        return []
    names = {place: read_name(one.name) for place, one in columns.items()}
    named = [
        place
        for place, name in names.items()
        if parts[place] == "value" or (name.statistic and not name.subject and not name.kind)
    ]
    numbers = [
        place
        for place, one in columns.items()
        if one.name and not parts[place] and is_number(table.first_row[place])
        if not _is_quality(one)
    ]
    is_sole = len(numbers) == 1 and "remark" not in parts.values()
    # Of a column of numbers and one of texts, only the first counts.
    spare = [place for place in named if names[place].statistic in (None, "mean")][1:]
    return [place for place in named if place not in spare] or (numbers if is_sole else [])


def _key_columns(table: Table, parts: _Parts, unnamed: bool, source: Source) -> list[int]:
    """The columns that may say which signal or height a row holds."""
    names, setting = [one.name for one in table.columns], source.settings.signal_columns
    chosen = (source.place_of(names, name, "signal_columns") for name in setting)
    if places := [place for place in chosen if place is not None and place in parts]:
        return places
    keys = [place for place, part in parts.items() if part in ("signal", "height")]
    if not unnamed:
        # Beside a wind speed, "name" is a turbine's.
        return [place for place in keys if not words.UNIT_COLUMN.fullmatch(fold(names[place]))]
    texts = [
        place
        for place, part in parts.items()
        if part in (None, "turbine") and not is_number(table.first_row[place])
        if not _is_quality(table.columns[place])
    ]
    cells = table.load(texts, []) if texts else {}
    return keys + [place for place in texts if names_wind(distinct(cells[place])[0][:MAX_COLUMNS])]


def _telling(keys: Sequence[int], labels: Mapping[int, Labels], parts: _Parts) -> list[int]:
    """The key that says what is measured, and each other that tells more signals apart."""
    ranked = sorted(
        keys, key=lambda p: (not names_wind(labels[p].texts[:MAX_COLUMNS]), parts[p] == "height")
    )
    telling, count = ranked[:1], 0
    for place in ranked:
        finer = int(combined(*(labels[p].rows for p in (*telling, place))).max())
        telling += [place] if finer > count and place not in telling else []
        count = finer
    return telling


def _of_signal(signal: Column, values: Column) -> Column:
    if _is_quality(values):
        return Column(f"{signal.name} {values.name}", "quality", sensor=signal.name)
    name = read_name(values.name)
    shared = find_unit(values.unit or "") or name.unit
    if shared and not signal.unit and read_name(signal.name).kind in shared.kinds:
        signal = replace(signal, unit=shared.symbol)
    is_mean = name.statistic in (None, "mean")
    return signal if is_mean else replace(signal, name=f"{signal.name} {values.name}")
