"""Give each signal of a long table columns of its own, so that it is read like any other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.clock.roles import TimeRole
from anemo_pipeline.ingest.clock.times import Times, read_times
from anemo_pipeline.ingest.long.layout import Layout, find_layout
from anemo_pipeline.ingest.long.rows import aligned, combined, take_turns, wide_rows
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Cells, Table
from anemo_pipeline.record import IntArray


def widened(
    table: Table, clock: Mapping[TimeRole, int], source: Source
) -> tuple[Table, Times] | None:
    """The wide table, its time columns first, and its rows' stamps. None if it is not long."""
    layout = find_layout(table, clock.values(), source)
    if layout is None:
        return None
    cells, attempt = table.load(list(clock.values()), []), replace(source, notes=[])
    times = read_times(table, {role: cells[place] for role, place in clock.items()}, attempt)
    rows = np.flatnonzero(times.kept)
    seconds = times.seconds[rows].astype(np.int64)
    signals = combined(*(key.rows[rows] for key in layout.keys))
    turbines = combined(np.zeros_like(rows), *(one.rows[rows] for one in layout.turbines.values()))
    told = layout.unnamed or source.settings.signal_columns
    if not (told or take_turns(seconds, signals, turbines)):
        return None
    source.notes.extend(attempt.notes)
    source.check_limit(int(signals.max() + 1) * len(layout.values), limits.MAX_COLUMNS, "signals")
    seconds = aligned(seconds, combined(signals, turbines), source)
    targets = wide_rows(seconds, signals, turbines)
    firsts = np.unique(targets, return_index=True)[1]
    by_signal = np.split(np.argsort(signals, kind="stable"), np.cumsum(np.bincount(signals))[:-1])
    by_signal.sort(key=lambda own: own[0])
    moves = [(rows[own], targets[own]) for own in by_signal]
    wide = _wide_table(
        table, [*clock.values(), *layout.turbines], layout, rows[firsts], moves, source
    )
    return wide, replace(
        times,
        seconds=seconds[firsts].astype(float),
        kept=np.ones(len(firsts), dtype=bool),
        zones_s=None if times.zones_s is None else times.zones_s[rows[firsts]],
    )


def _wide_table(
    table: Table,
    kept: Sequence[int],
    layout: Layout,
    firsts: IntArray,
    moves: Sequence[tuple[IntArray, IntArray]],
    source: Source,
) -> Table:
    """`firsts` has each wide row's first long row, and `moves` each signal's long and wide rows.

    The `kept` columns come first, and the signals' follow.
    """
    columns = [table.columns[place] for place in kept]
    origins = [(place, firsts, np.arange(len(firsts))) for place in kept]
    for rows, targets in moves:
        columns += layout.columns_of(rows, source)
        origins += [(place, rows, targets) for place in layout.values]

    def load(texts: Sequence[int], numbers: Sequence[int]) -> dict[int, Cells]:
        long = table.load(*(sorted({origins[p][0] for p in of}) for of in (texts, numbers)))
        # Taking from one piece is far quicker than from the many that were parsed.
        long = {place: cells.combine_chunks() for place, cells in long.items()}
        found = {}
        for place in (*texts, *numbers):
            origin, rows, targets = origins[place]
            taken = np.full(len(firsts), -1)
            taken[targets] = rows
            found[place] = long[origin].take(pa.array(taken, mask=taken < 0))
        return found

    first_row = (*(table.first_row[p] for p in kept), *[""] * (len(columns) - len(kept)))
    return replace(
        table, columns=tuple(columns), first_row=first_row, load=load, lines=table.lines[firsts]
    )
