"""Find the measurement location that a table is from, and what it says of each of its rows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from anemo_pipeline.ingest.clock.times import Times
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.hints import ColumnSettings, Station, Wiring
from anemo_pipeline.ingest.setups import Instrument
from anemo_pipeline.ingest.source import Source, listed, toml_value
from anemo_pipeline.ingest.table import Table
from anemo_pipeline.record import BoolArray

_IGNORED = ColumnSettings(kind="ignored")
_UNLISTED = "the IEA Task 43 file gives dates outside which no sensor is connected"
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


def eras_of(station: Station, table: Table, times: Times, source: Source) -> Iterator[Era]:
    names = _spellings(table)
    spans: dict[str, list[tuple[float, float, Wiring, ColumnSettings]]] = defaultdict(list)
    for wiring in station.wirings:
        start = times.second_of(wiring.start) if wiring.start else -np.inf
        end = times.second_of(wiring.end) if wiring.end else np.inf
        for name, settings in wiring.columns.items():
            if fold(name) in names:
                spans[names[fold(name)]].append((start, end, wiring, settings))
    first, last = (edge(times.seconds[times.kept]) for edge in (np.min, np.max))
    edges = {edge for own in spans.values() for span in own for edge in span[:2]}
    overruled = {fold(name) for name, one in source.settings.columns.items() if one.kind}
    eras: list[Era] = []
    for start, end in pairwise([first, *sorted(e for e in edges if first < e <= last), np.inf]):
        rows = times.kept & (times.seconds >= start) & (times.seconds < end)
        if not rows.any():
            continue
        era = Era(rows, {}, {}, [])
        left_out = defaultdict(list)
        for name, own in spans.items():
            current = [span for span in own if span[0] <= start < span[1]]
            era.described[name] = _agreed([settings for *_, settings in current])
            for since, _, wiring, _ in current[-1:]:
                since_s = int(since) if wiring.start else None
                era.instruments[name] = (wiring.instrument._replace(since_s=since_s),)
            reason = current[-1][2].left_out if current else _UNLISTED
            if reason and fold(name) not in overruled and any(_is_mean(s[3]) for s in own):
                era.described[name] = _IGNORED
                left_out[reason].append(name)
        era.notes.extend(_left_out(names, why, source) for why, names in left_out.items())
        if eras and eras[-1].described == era.described:
            eras[-1].rows[rows] = True
            for name, instruments in era.instruments.items():
                eras[-1].instruments[name] = eras[-1].instruments.get(name, ()) + instruments
        else:
            eras.append(era)
    return iter(eras)


def _spellings(table: Table) -> dict[str, str]:
    """The table's names, by how metadata may spell them: with or without their units."""
    names = [column.name for column in table.columns if column.name]
    return {fold(read_name(name).bare): name for name in names} | {fold(n): n for n in names}


def _is_named(station: Station, table: Table, source: Source) -> bool:
    text = " ".join([str(source.path), *(line[:300] for line in table.remarks[:_HEADER_LINES])])
    for alias in (station.name, *station.aliases):
        words = re.findall(r"[^\W\d_]+|\d+", alias)
        pattern = r"(?<![^\W_])" + r"[\W_]*".join(words) + r"(?![^\W_])"
        if words and re.search(pattern, text, re.I):
            return True
    return False


def _is_mean(column: ColumnSettings) -> bool:
    return column.statistic == "mean"


def _agreed(claims: Sequence[ColumnSettings]) -> ColumnSettings:
    """Of a column that several points claim for the same time, only what they agree on."""
    used = [claim for claim in claims if claim.kind != "ignored"]
    if len(used) < 2:
        return used[0] if used else _IGNORED
    fields = vars(used[0]).items()
    return ColumnSettings(**{k: v for k, v in fields if all(vars(c)[k] == v for c in used)})


def _left_out(names: list[str], reason: str, source: Source) -> str:
    if reason == _UNLISTED:
        return f"Left out rows of {listed(names)}: {reason}. Correct them if that is wrong."
    setting = source.column_setting(names[0], 'kind = "anemometer"')
    return f"Left out {listed(names)}: {reason}. To use a column, write as in {setting}."
