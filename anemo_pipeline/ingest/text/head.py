"""Find the row of column names, and what the rows around it add."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from anemo_pipeline.ingest.clock.roles import is_date, time_role
from anemo_pipeline.ingest.columns.names import fold, read_name, stated_height_m
from anemo_pipeline.ingest.columns.vocabulary import STATISTIC_WORDS, VALUE_COLUMN
from anemo_pipeline.ingest.limits import MAX_COLUMNS
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Column
from anemo_pipeline.ingest.text.cells import (
    DELIMITERS,
    LABELLED,
    is_blank,
    is_number,
    is_time_of_day,
    split,
)
from anemo_pipeline.ingest.units import find_unit, is_unknown_unit

_MAX_HEAD_BYTES = 2_000_000
_MAX_HEAD_LINES = 10_000
_MAX_HEADER_ROWS = 8
_TELLING_CELLS = 60
# After this many rows of a table with times, no better header is going to come.
_ENOUGH_ROWS = 30
_NO_ROW = re.compile(f"#|{LABELLED}")
_SPACED_NUMBERS = re.compile(r"\d +-?[\d.]+ +-?[\d.]+( |$)")


@dataclass(frozen=True)
class Head:
    """`lines` are all that come before the first row. `lines[header]` holds the names."""

    delimiter: str
    lines: tuple[str, ...]
    header: int
    columns: tuple[Column, ...]
    first_row: tuple[str, ...]

    @property
    def merit(self) -> tuple[bool, int]:
        names = [column.name for column in self.columns if column.name]
        return names_wind(names), len(names)

    @property
    def has_times(self) -> bool:
        named = any(time_role(column.name) for column in self.columns)
        return named or not self.columns[0].name

    @property
    def is_dated(self) -> bool:
        """The first row begins with a date under the name of a time, as in most loggers' files."""
        return bool(time_role(self.columns[0].name)) and is_date(self.first_row[0])

    @property
    def is_convincing(self) -> bool:
        """The row has a time, and a number under a wind speed's name, as no title has."""
        pairs = zip(self.columns, self.first_row, strict=False)
        names = [column.name for column, cell in pairs if is_number(cell) or is_blank(cell)]
        return names_wind(names) and any(map(_tells_time, self.first_row))


def first_lines(text: bytes) -> Iterator[str]:
    start = 0
    for _ in range(_MAX_HEAD_LINES):
        end = text.find(b"\n", start, _MAX_HEAD_BYTES)
        if end < 0:
            # The start of a line that is too long, by which to refuse it.
            yield from filter(None, [text[start:_MAX_HEAD_BYTES].decode(errors="ignore")])
            return
        yield text[start:end].decode()
        start = end + 1


def find_head(text: bytes, source: Source) -> Head | None:
    """The first names above a row of values that include a wind speed, or else the widest."""
    lines: list[str] = []
    found: list[Head] = []
    rows, timed = 0, False
    for line in first_lines(text):
        source.check_limit(max(map(line.count, DELIMITERS[:-1])) + 1, MAX_COLUMNS, "columns")
        delimiter = _delimiter_of_signal("".join(lines[-1:]), line) or delimiter_of_row(line)
        rows += bool(timed and delimiter)
        head = _head_above(lines, split(line, delimiter), delimiter) if delimiter else None
        if head and head.is_convincing:
            return head
        if head:
            found.append(head)
            timed = head.has_times and len(head.first_row) > 2
        if rows > _ENOUGH_ROWS:
            break
        lines.append(line)
    return max(found, key=lambda head: head.merit, default=None)


def names_wind(names: Sequence[str]) -> bool:
    return any(read_name(name).kind == "anemometer" for name in names)


def header_cells(line: str, delimiter: str) -> list[str]:
    return split(line.removeprefix("#"), delimiter)


def _tells_time(cell: str) -> bool:
    """A date, or a number large enough to be a year or a count of days or seconds."""
    return is_date(cell) or (is_number(cell) and re.match(r"\d{4}", cell) is not None)


@lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    if is_number(cell) or is_time_of_day(cell) or is_date(cell):
        return True
    number, _, unit = cell.partition(" ")
    return is_number(number) and find_unit(unit) is not None


def is_row(cells: Sequence[str]) -> bool:
    return _starts_a_row(tuple(cells[:_TELLING_CELLS]))


@lru_cache(maxsize=4096)
def _starts_a_row(cells: tuple[str, ...]) -> bool:
    """Remembered, because a logger writes the same preamble every day."""
    filled = [cell for cell in cells if not is_blank(cell)]
    values = sum(map(_is_value, filled))
    if len(cells) < 2 or not values or _is_height_row(cells):
        return False
    if any(map(_tells_time, filled)):
        return values > 1 or len(filled) == 1
    return values >= 2 and values > len(filled) / 2


def _is_height_row(cells: Sequence[str]) -> bool:
    return fold(cells[0]).startswith(("height", "hohe"))


def delimiter_of_row(line: str) -> str | None:
    if _NO_ROW.match(line):
        return None
    for delimiter in DELIMITERS:
        if delimiter in line and is_row(cells := split(line, delimiter)):
            # In "2024-03-14,23:30 8.1 7.9 1,013.2" the commas are part of the stamp and a number.
            spaced = (len(cells) == 2 or is_time_of_day(cells[1])) and _SPACED_NUMBERS.search(
                cells[1]
            )
            return " " if spaced and is_row(split(line, " ")) else delimiter
    return None


def _delimiter_of_signal(above: str, line: str) -> str | None:
    """Under a name such as "Value", a stamp makes a row, though its signal may have no number."""
    for delimiter in filter(above.__contains__, DELIMITERS[:-1]):
        names = header_cells(above, delimiter)[:_TELLING_CELLS]
        if len(names) > 2 and any(VALUE_COLUMN.fullmatch(fold(name)) for name in names):
            pairs = zip(names, split(line, delimiter), strict=False)
            if any(time_role(name) and is_date(cell) for name, cell in pairs):
                return delimiter
    return None


def _head_above(lines: Sequence[str], first_row: list[str], delimiter: str) -> Head | None:
    rows: dict[int, list[str]] = {}
    for number in reversed(range(len(lines))):
        cells = header_cells(lines[number], delimiter)
        if len(rows) == _MAX_HEADER_ROWS or is_row(cells):
            break
        if any(cells):
            rows[number] = cells
    fitting = [n for n in rows if len(rows[n]) >= max(2, len(first_row) / 2)]
    # A signal's row that lacks its value has a stamp where the others have theirs.
    dates = [place for place, cell in enumerate(first_row[:_TELLING_CELLS]) if is_date(cell)]
    fitting = [n for n in fitting if not any(is_date("".join(rows[n][p : p + 1])) for p in dates)]
    if delimiter == " ":
        # Any sentence has spaces, and may well have more words than the table has columns.
        fitting = [n for n in fitting if len(rows[n]) <= len(first_row) + 1] or fitting
    if not fitting:
        return None
    header = max(fitting, key=lambda number: (_naming(rows[number]), -number))
    width = len(rows[header])
    below = [rows[number] for number in sorted(rows) if number > header]
    above = [rows[n] for n in rows if header - 3 <= n < header and len(rows[n]) == width]
    below = [(cells + [""] * width)[:width] for cells in below]
    names = _made_distinct(rows[header], above, below)
    columns = [Column(name) for name in names]
    for cells in [cells for cells in above if sum(map(bool, cells)) > width / 2] + below:
        heights = _is_height_row(cells)
        columns = [_with(one, cell, heights) for one, cell in zip(columns, cells, strict=True)]
    return Head(delimiter, tuple(lines), header, tuple(columns), tuple(first_row))


def _naming(cells: Sequence[str]) -> tuple[int, int]:
    """How much a row looks like the names, rather than a title or the units."""
    names = {cell for cell in cells if cell and not find_unit(cell) and not _is_value(cell)}
    known = sum(read_name(name).kind is not None or time_role(name) is not None for name in names)
    return (known if len(names) > 1 else 0), len(names)


def _made_distinct(names: list[str], above: list[list[str]], below: list[list[str]]) -> list[str]:
    """Complete names that repeat, or that span columns, from the rows next to them."""
    if below and any(
        _statistic(low) and not name for name, low in zip(names, below[0], strict=True)
    ):
        names = _spread(names)
    for cells, is_above in [(c, False) for c in below] + [(_spread(c), True) for c in above]:
        if _repeats(names) == 0:
            break
        joined = [
            name
            if time_role(name) or not name
            else f"{cell} {name}"
            if is_above
            else f"{name} {cell}"
            for name, cell in zip(names, cells, strict=True)
        ]
        if _repeats(joined) < _repeats(names):
            names = [name.strip() for name in joined]
    return names


def _repeats(names: Sequence[str]) -> int:
    filled = [name for name in names if name]
    return len(filled) - len(set(filled))


def _spread(cells: Sequence[str]) -> list[str]:
    """A merged cell is saved as its text and then blanks."""
    spread = [""]
    for cell in cells:
        spread.append(cell or spread[-1])
    return spread[1:]


def _statistic(cell: str) -> bool:
    return fold(cell) in STATISTIC_WORDS


def _with(column: Column, cell: str, is_height: bool) -> Column:
    if find_unit(cell) or is_unknown_unit(cell):
        return replace(column, unit=cell)
    if _statistic(cell) and read_name(column.name).statistic is None:
        return replace(column, statistic=STATISTIC_WORDS[fold(cell)])
    height_m = stated_height_m(f"{cell} m" if is_height and is_number(cell) else cell)
    return replace(column, height_m=height_m) if height_m else column
