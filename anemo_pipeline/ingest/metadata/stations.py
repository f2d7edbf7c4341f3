"""Find the measurement location that a table is from, and what it says of each of its rows."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from anemo_pipeline.ingest.clock.times import Times
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.hints import ColumnSettings, Station, Wiring
from anemo_pipeline.ingest.setups import Instrument
from anemo_pipeline.ingest.source import Source, listed, quoted, toml_value
from anemo_pipeline.ingest.table import Table
from anemo_pipeline.ingest.units import symbols_of
from anemo_pipeline.record import BoolArray, Kind

_IGNORED = ColumnSettings(kind="ignored")
_UNLISTED = "by the dates in the IEA Task 43 file, no sensor was connected then"
_HEADER_LINES = 40


@dataclass(frozen=True, eq=False)
class Era:
    """Rows on which each column keeps one meaning. Both mappings are by the column's name."""

    rows: BoolArray
    described: dict[str, ColumnSettings]
    instruments: dict[str, tuple[Instrument, ...]]
    notes: list[str]


def own_station(table: Table, source: Source) -> Station | None:
    """Of stations that claim the same columns: the one that the file names, or that has most."""
    if not source.hints.stations:
        return None
    names = _spellings(table)
    claims = [
        (station, columns)
        for station in source.hints.stations
        if (columns := {fold(c) for one in station.wirings for c in one.columns} & names.keys())
    ]
    merits = [(_is_named(one, table, source), len(columns)) for one, columns in claims]
    chosen, undecided = [], []
    for number, (station, columns) in enumerate(claims):
        # Of two versions of one location, the later file counts.
        rivals = [
            merits[other]
            for other, (rival, theirs) in enumerate(claims)
            if columns & theirs and (other > number or rival.name != station.name)
        ]
        if all(merits[number] > merit for merit in rivals):
            chosen.append(station)
        elif merits[number] == max(rivals):
            undecided.append(station.name)
    if len(undecided := list(dict.fromkeys(undecided))) > 1:
        source.note(
            f"The IEA Task 43 locations {listed(undecided)} all have these columns, so none was "
            f"used. Say which it is with location = {toml_value(undecided[0])} "
            f"{source.where_to_set}."
        )
    if not chosen:
        return None
    wirings = tuple(wiring for station in chosen for wiring in station.wirings)
    return chosen[0].model_copy(update={"wirings": wirings})


class _Claim(NamedTuple):
    start_s: float
    end_s: float
    wiring: Wiring
    column: ColumnSettings


def eras_of(station: Station, table: Table, times: Times, source: Source) -> list[Era]:
    names = _spellings(table)
    claims = defaultdict(list)
    for wiring in station.wirings:
        start = times.second_of(wiring.start) if wiring.start else -np.inf
        end = times.second_of(wiring.end) if wiring.end else np.inf
        for name, column in wiring.columns.items():
            if fold(name) in names:
                claims[names[fold(name)]].append(_Claim(start, end, wiring, column))
    unused = [
        said for w in station.wirings for name, said in w.unused.items() if fold(name) in names
    ]
    if unused:
        types = ", ".join(map(quoted, dict.fromkeys(unused)))
        source.note(f"Anemo has no use for the columns that the IEA Task 43 file lists as {types}.")
    with_unit = {one.name for one in table.columns if one.unit or read_name(one.name).unit}
    first, last = times.seconds[times.kept].min(), times.seconds[times.kept].max()
    edges = {edge for own in claims.values() for one in own for edge in (one.start_s, one.end_s)}
    eras: list[Era] = []
    for start, end in pairwise([first, *sorted(e for e in edges if first < e <= last), np.inf]):
        rows = times.kept & (times.seconds >= start) & (times.seconds < end)
        era = _era(rows, claims, start, with_unit, source)
        if eras and eras[-1].described == era.described:
            eras[-1].rows[rows] = True
            for name, instruments in era.instruments.items():
                eras[-1].instruments[name] = eras[-1].instruments.get(name, ()) + instruments
        elif rows.any():
            eras.append(era)
    return eras


def _era(
    rows: BoolArray,
    claims: Mapping[str, list[_Claim]],
    second: float,
    with_unit: Collection[str],
    source: Source,
) -> Era:
    converted = {fold(name) for name, one in source.settings.columns.items() if one.unit}
    overruled = {fold(name) for name, one in source.settings.columns.items() if one.kind}
    era = Era(rows, {}, {}, [])
    left_out: dict[str, list[tuple[str, str | None]]] = defaultdict(list)
    for name, own in claims.items():
        current = [one for one in own if one.start_s <= second < one.end_s]
        reason = current[-1].wiring.left_out if current else _UNLISTED
        if reason and fold(name) not in overruled:
            era.described[name] = _IGNORED
            means = [one.column for one in own if one.column.statistic == "mean"]
            left_out[reason] += [(name, column.kind) for column in means[:1]]
            continue
        era.described[name] = agreed = _agreed([one.column for one in current or own])
        unit = (current or own)[-1].wiring.unsuited_unit
        if (
            unit
            and agreed.kind
            and agreed.statistic == "mean"
            and name not in with_unit
            and fold(name) not in converted
        ):
            era.described[name] = _IGNORED
            setting = source.column_setting(
                name, f'unit = "{symbols_of(cast(Kind, agreed.kind))[0]}"'
            )
            era.notes.append(
                f"Left out {quoted(name)}: the IEA Task 43 file gives its unit as {quoted(unit)}. "
                f"If that is wrong, write {setting}."
            )
        for one in current[-1:]:
            since_s = int(one.start_s) if one.wiring.start else None
            era.instruments[name] = (one.wiring.instrument._replace(since_s=since_s),)
    for reason, columns in left_out.items():
        for name, kind in columns[:1]:
            setting = source.column_setting(name, f'kind = "{kind}"')
            era.notes.append(
                f"Left out {'rows of ' if reason == _UNLISTED else ''}"
                f"{listed([name for name, _ in columns])}: {reason}. "
                f"To use such a column, write {setting}."
            )
    return era


def _spellings(table: Table) -> dict[str, str]:
    """The table's names, by how metadata may spell them: with or without their units."""
    names = [column.name for column in table.columns if column.name]
    return {fold(read_name(name).bare): name for name in names} | {fold(n): n for n in names}


def _is_named(station: Station, table: Table, source: Source) -> bool:
    header = " ".join(line[:300] for line in table.remarks[:_HEADER_LINES])
    for alias in (station.name, *station.aliases):
        # A name such as "A" or "1" turns up in headers and file names by chance.
        text = f"{source.path} {header}" if len(alias) > 2 else str(source.path)
        text = text if len(alias) > 1 else str(source.path.parent)
        words = re.findall(r"[^\W\d_]+|\d+", alias)
        pattern = r"(?<![^\W_])" + r"[\W_]*".join(words) + r"(?![^\W_])"
        if words and re.search(pattern, text, re.I):
            return True
    return False


def _agreed(claims: Sequence[ColumnSettings]) -> ColumnSettings:
    """Of a column that several points claim for the same time, only what they agree on."""
    used = [claim for claim in claims if claim.kind != "ignored"]
    if len(used) < 2:
        return used[0] if used else _IGNORED
    fields = vars(used[0]).items()
    return ColumnSettings(**{k: v for k, v in fields if all(vars(c)[k] == v for c in used)})
