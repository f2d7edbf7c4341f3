"""A small table of stretches, as people type it or a spreadsheet saves it."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isnan

import numpy as np

from anemo_pipeline.ingest.clock.spellings import read_date, read_time, split_stamp
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.source import quoted
from anemo_pipeline.ingest.text.decoding import marked_encoding
from anemo_pipeline.record import DAY_S, at_second

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 30
# A spreadsheet's count of days, from 1954 to 2118, and its count on 1 January 1970.
_SERIAL_DAY = re.compile(r"[2-7]\d{4}([.,]\d+)?")
_SERIAL_1970 = 25_569


class CellError(ValueError):
    """Says what is wrong with a line, and how to put it right."""


@dataclass(frozen=True)
class SheetRow:
    """`numbers` count from 1: a quoted note may take several. `cells` is None if it is garbled."""

    numbers: range
    cells: Mapping[str, str] | None


@dataclass(frozen=True)
class Sheet:
    """`lines` is the whole text with its line ends. `columns` are folded names."""

    lines: Sequence[str]
    header_line: int
    delimiter: str
    columns: Sequence[str]

    @cached_property
    def rows(self) -> list[SheetRow]:
        """Without empty lines, comments and repeated headers."""
        return list(self._rows())

    @cached_property
    def keys(self) -> list[str]:
        """The columns' names, numbered where a later one has the same name, or none either."""
        named = list(enumerate(self.columns))
        return [f"{name} {n}" if name in self.columns[n + 1 :] else name for n, name in named]

    def _rows(self) -> Iterator[SheetRow]:
        done = self.header_line
        while done < len(self.lines):
            first, cells = done + 1, None
            rest = (self.lines[number] for number in range(done, len(self.lines)))
            # Strict, or a quote that is never closed would swallow the lines below it.
            reader = csv.reader(rest, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            try:
                cells = next(reader)
                done += reader.line_num
            except csv.Error:
                done += 1
            if cells is None:
                yield SheetRow(range(first, done + 1), None)
            elif any(map(str.strip, cells)) and not self._is_remark(cells):
                yield SheetRow(range(first, done + 1), self._named(cells))

    def _is_remark(self, cells: list[str]) -> bool:
        is_comment = cells[0].startswith("#") and not any(map(_is_dated, cells[1:]))
        return is_comment or list(map(fold, cells)) == self.columns

    def _named(self, cells: list[str]) -> dict[str, str]:
        """A last column that was typed without quotes may hold the delimiter."""
        last = len(self.columns) - 1
        cells = [*cells[:last], f"{self.delimiter} ".join(filter(str.strip, cells[last:]))]
        cells += [""] * (last + 1 - len(cells))
        return {name: cell.strip() for name, cell in zip(self.keys, cells, strict=True)}


def encoding_of(content: bytes) -> str:
    try:
        content.decode()
    except UnicodeDecodeError:
        return marked_encoding(content) or "cp1252"
    return marked_encoding(content) or "utf-8"


def find_sheet(content: bytes, needed: Sequence[str]) -> Sheet | None:
    """The table whose header has these folded names."""
    text = content.decode(encoding_of(content), "replace").rstrip("\0\x1a")
    lines = re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text)
    for number, line in enumerate(lines[:_LINES_ABOVE_HEADER], 1):
        for delimiter in _DELIMITERS:
            columns = [fold(name) for name in line.split(delimiter)]
            if set(needed) <= set(columns):
                return Sheet(lines, number, delimiter, columns)
    return None


class Clock:
    """Reads a sheet's times. Its own dates settle 03/04 where they can, and else the setting."""

    def __init__(self, sheet: Sheet, columns: Sequence[str], day_first: bool | None) -> None:
        texts = (row.cells[name] for row in sheet.rows if row.cells for name in columns)
        dates = [read_date(split_stamp(text)[0]) for text in texts]
        proofs = {isnan(d.month_first) for d in dates if isnan(d.day_first) != isnan(d.month_first)}
        self._day_first = proofs.pop() if len(proofs) == 1 else None if proofs else day_first

    def time(self, text: str) -> np.datetime64:
        if _SERIAL_DAY.fullmatch(text):
            # A spreadsheet shows such a number to five decimals, which is a second or so.
            minutes = round((float(text.replace(",", ".")) - _SERIAL_1970) * DAY_S / 60)
            return at_second(60 * minutes)
        date, time = split_stamp(text)
        days = read_date(date)
        orders = {None: days[:2], True: days[:1], False: days[1:2]}[self._day_first]
        # In 24-03-15 the year may come first; spreadsheets put it last, with slashes or dots.
        possible = {day for day in (*orders, *days[2:] * ("-" in date)) if not isnan(day)}
        seconds = read_time(time) if time else 0
        if not possible or isnan(seconds):
            raise CellError(f"{quoted(text)} is no time. Write it as 2024-03-31 14:50.")
        if len(possible) > 1:
            readings = " or ".join(str(np.datetime64(int(day), "D")) for day in sorted(possible))
            raise CellError(
                f"{quoted(text)} could be {readings}. Write the year first and in full, or set "
                "day_first under [input] in site.toml."
            )
        return at_second(round(possible.pop() * DAY_S + seconds))


def _is_dated(cell: str) -> bool:
    return not all(map(isnan, read_date(split_stamp(cell)[0])))
