"""Find where a text starts again under a new header, as when exports were joined."""

from collections.abc import Iterable
from itertools import dropwhile, takewhile

import numpy as np

from anemo_pipeline.ingest.clock.roles import time_role
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.text.body import Lines
from anemo_pipeline.ingest.text.head import Head, header_cells, is_row, names_wind


def split_sections(lines: Lines, head: Head) -> list[Lines]:
    """Each section starts with its own head. A head that says nothing new starts none."""

    def has_time(line: str) -> bool:
        return is_row(header_cells(line, head.delimiter))

    others = ~lines.with_values(head.delimiter, count=2)
    others[: len(head.lines)] = False
    # A header has letters, and no cell that is a number.
    wordy = lines.where(others)
    wordy = wordy.where(wordy.matching(r"\pL") & ~wordy.with_values(head.delimiter))
    run_starts = np.flatnonzero(np.diff(others, prepend=False) & others)
    run_ends = np.flatnonzero(np.diff(others, append=False) & others) + 1
    starts, last_run = [0], -1
    names = _folded(head.lines[head.header], head.delimiter)
    said = _statements(head.lines)
    for place, line in zip(wordy.numbers - lines.numbers[0], wordy.texts(), strict=True):
        run = int(np.searchsorted(run_starts, place, side="right")) - 1
        start, end = int(run_starts[run]), int(run_ends[run])
        if run == last_run or end == len(lines) or not _is_header(line, head):
            continue
        last_run = run
        # Rows with nothing but a time belong to no head.
        remarks = list(dropwhile(has_time, lines[start:end].texts()))
        start = end - len(remarks)
        saying = _statements(takewhile(lambda one: not has_time(one), remarks))
        if not saying <= said or _folded(line, head.delimiter) != names:
            starts.append(start)
            names, said = _folded(line, head.delimiter), saying
    return [lines[start:end] for start, end in zip(starts, [*starts[1:], len(lines)], strict=True)]


def _is_header(line: str, head: Head) -> bool:
    cells = [cell for cell in header_cells(line, head.delimiter) if cell]
    known = {fold(column.name) for column in head.columns}
    timed = any(time_role(cell) or fold(cell) in known for cell in cells)
    # The row of units in a TOA5 file starts with "TS".
    named = [cell for cell in cells if "/" not in cell or any(map(str.isdigit, cell))]
    return (
        len(cells) > 1 and timed and (names_wind(named) or len(known & set(map(fold, cells))) > 1)
    )


def _folded(line: str, delimiter: str) -> list[str]:
    return [fold(cell) for cell in header_cells(line, delimiter)]


def _statements(lines: Iterable[str]) -> set[str]:
    return set(map(fold, lines)) - {""}
