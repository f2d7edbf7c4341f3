"""Sort the lines of a text into rows and remarks, and parse the rows."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from anemo_pipeline.ingest.limits import MAX_LINES
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Cells
from anemo_pipeline.ingest.text.cells import BLANKS, LABELLED, split
from anemo_pipeline.ingest.text.short_rows import ending_early
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import BoolArray, IntArray

_SCAN_BYTES = 1 << 24
_SCAN_LINES = 1024
_NULLS = sorted({form for blank in BLANKS for form in (blank, blank.upper(), blank.title())})
_MAX_RAGGED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines, each with its line feed, and their numbers in the file."""

    cells: Cells
    numbers: IntArray

    @classmethod
    def of(cls, text: bytes, source: Source, first_number: int = 1) -> Self:
        if len(text) > MAX_LINES:
            source.check_limit(text.count(b"\n"), MAX_LINES, "lines")
        letters = np.frombuffer(text, np.uint8)
        ends = [
            np.flatnonzero(letters[start : start + _SCAN_BYTES] == 10) + start + 1
            for start in range(0, len(text), _SCAN_BYTES)
        ]
        offsets = np.concatenate([[0], *ends]).astype(np.int64)
        count = len(offsets) - 1
        cells = pa.LargeStringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(text))
        return cls(cells, np.arange(count) + first_number)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice) -> Self:
        numbers = self.numbers[rows]
        return self if len(numbers) == len(self) else type(self)(self.cells[rows], numbers)

    def where(self, kept: BoolArray) -> Self:
        return self if kept.all() else type(self)(self.cells.filter(kept), self.numbers[kept])

    def texts(self) -> list[str]:
        return [line.removesuffix("\n") for line in self.cells.to_pylist()]

    def split(self, delimiter: str, row: int) -> list[str]:
        return split(self.cells[row].as_py(), delimiter)

    def buffer(self) -> pa.Buffer:
        bounds = self._bounds()
        return self.cells.buffers()[2][int(bounds[0]) : int(bounds[-1])]

    def has_quotes(self) -> bool:
        return bool((self._letters == ord('"')).any())

    def counts(self, delimiter: str) -> IntArray:
        """How often it stands in each line. Arrow's own count is several times slower."""
        counts = np.zeros(len(self), dtype=np.int64)
        # In blocks, because the sum first widens every letter.
        for first in range(0, len(self), _SCAN_LINES):
            rows = slice(first, first + _SCAN_LINES)
            block = self[rows]
            found = block._letters == ord(delimiter)
            counts[rows] = np.add.reduceat(found, block._starts, dtype=np.int32)
        return counts

    def filled(self) -> Self:
        """Without the lines that hold nothing but spaces and delimiters."""
        return self if self._start_with_digits() else self.where(self.matching(r"[^\s,;]"))

    def matching(self, pattern: str) -> BoolArray:
        return np.asarray(pc.match_substring_regex(self.cells, pattern), dtype=bool)

    def among(self, lines: Sequence[str]) -> BoolArray:
        known = pa.array([f"{line}\n" for line in lines], pa.large_string())
        return np.asarray(pc.is_in(self.cells, known), dtype=bool)

    def with_values(self, delimiter: str, count: int = 1) -> BoolArray:
        """Which lines have `count` cells that are numbers or times, and are no comment."""
        gap = r"\s" if delimiter == " " else re.escape(delimiter)
        inner = r'[\d"+\-./:_TZeE−' + "".join(c for c in ", " if c != delimiter) + "]*"
        value = rf"(?:{inner}\d{inner}|[^{gap}]*\d:\d\d[^{gap}]*)"
        values = rf"{gap}(?:.*{gap})?".join([value] * count)
        found = self.matching(rf"^(?:(?:[^#].*)?{gap})?{values}(?:{gap}|\n)")
        return found if self._start_with_digits() else found & ~self.matching(f"^{LABELLED}")

    def tabbed(self, join_stamps: bool) -> Self:
        """Columns that were lined up with spaces, with a tab between them."""
        cells = pc.replace_substring_regex(self.cells, r"^[ \t]+|[ \t]+(\n)", r"\1")
        cells = pc.replace_substring_regex(cells, r"[ \t]+", "\t")
        cells = pc.replace_substring_regex(cells, r"(?i)\t([ap]m\b)", r" \1")
        if join_stamps:
            cells = pc.replace_substring_regex(cells, r"\t(\d\d?:\d\d)", r" \1")
        return type(self)(cells, self.numbers)

    def _start_with_digits(self) -> bool:
        firsts = self._letters[self._starts]
        return bool(((firsts >= ord("0")) & (firsts <= ord("9"))).all())

    @cached_property
    def _letters(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.buffer(), np.uint8)

    @cached_property
    def _starts(self) -> IntArray:
        bounds = self._bounds()
        return np.asarray(bounds[:-1] - bounds[0])

    def _bounds(self) -> IntArray:
        """Where each line starts in Arrow's buffer, and where the last one ends."""
        offsets = self.cells.buffers()[1]
        return np.frombuffer(offsets, np.int64, len(self) + 1, self.cells.offset * 8)


@dataclass(frozen=True, eq=False)
class Body:
    """Rows that all have `width` cells."""

    rows: Lines
    delimiter: str
    width: int

    @classmethod
    def of(
        cls, rows: Lines, delimiter: str, width: int, source: Source, optional: int | None = None
    ) -> Self:
        """Leaves out a row of another width, where there is no telling which cell it lacks.

        A row may end before its last `optional` cells, and sooner if the other rows show that it
        is its last cells that it lacks. With None, every row must be whole.
        """
        if rows.has_quotes():
            bare = Lines(pc.replace_substring_regex(rows.cells, '"[^"]*"', ""), rows.numbers)
            odd = bare.matching(f'"|{re.escape(delimiter)} ') & rows.matching('"')
        else:
            bare, odd = rows, np.zeros(len(rows), dtype=bool)
        widths = bare.counts(delimiter) + 1
        odd |= widths != width
        if not odd.any():
            return cls(rows, delimiter, width)
        blanks = np.full(len(rows), optional or 0)
        if optional is not None:
            early = ending_early(widths, width - optional, partial(rows.split, delimiter))
            blanks[early] = width - widths[early]
            if early.any():
                source.note(
                    f"Took the cells missing at the end of {counted(int(early.sum()), 'row')} as "
                    f"blank, first at {source.place(int(rows.numbers[early.argmax()]))}."
                )
        lines = zip(rows.where(odd).texts(), blanks[odd], strict=True)
        mended = [_mended(line, delimiter, width, spare) for line, spare in lines]
        kept = ~odd
        kept[odd] = [bool(line) for line in mended]
        _report_ragged(rows, kept, delimiter, width, source)
        cells = pc.replace_with_mask(rows.cells, odd, pa.array(mended, pa.large_string()))
        return cls(Lines(cells, rows.numbers).where(kept), delimiter, width)

    def first_row(self) -> tuple[str, ...]:
        """For each column, its first cell that is filled."""
        first = self.rows.split(self.delimiter, 0)[: self.width]
        if len(first) == self.width and all(first):
            return tuple(first)
        rows = [split(line, self.delimiter) + [""] * self.width for line in self.rows[:3].texts()]
        return tuple(next((row[n] for row in rows if row[n]), "") for n in range(self.width))

    def load(self, texts: Sequence[int], numbers: Sequence[int]) -> dict[int, Cells]:
        try:
            return self._parse({n: pa.float64() for n in numbers} | {n: pa.string() for n in texts})
        except pa.ArrowInvalid:
            return self._parse({n: pa.string() for n in (*texts, *numbers)})

    def _parse(self, types: dict[int, pa.DataType]) -> dict[int, Cells]:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(self.rows.buffer()),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(self.width))),
                use_threads=False,
                block_size=1 << 22,
            ),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter),
            pyarrow.csv.ConvertOptions(
                column_types={str(place): kind for place, kind in types.items()},
                include_columns=list(map(str, types)),
                null_values=_NULLS,
            ),
        )
        return dict(zip(types, table.columns, strict=True))


def _mended(line: str, delimiter: str, width: int, optional: int) -> str:
    """The line written plainly, without blank cells to spare; empty if it does not fit."""
    cells = split(line, delimiter) + [""] * optional
    if len(cells) < width or any(cells[width:]):
        return ""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerow(cells[:width])
    return text.getvalue()


def _report_ragged(
    rows: Lines, kept: BoolArray, delimiter: str, width: int, source: Source
) -> None:
    lost = np.flatnonzero(~kept)
    if not len(lost):
        return
    line = int(rows.numbers[lost[0]])
    found = len(rows.split(delimiter, int(lost[0])))
    if not kept.any() or len(lost) > max(2, _MAX_RAGGED_SHARE * len(rows)):
        raise source.refusal(
            f"has {counted(found, 'cell')} where {width} are expected, and "
            f"{counted(len(lost), 'row')} in all cannot be matched to the columns. "
            "Export it again with one cell for each column.",
            line,
        )
    if lost[0] == len(rows) - 1 and found < width:
        source.note(f"The last row ({source.place(line)}) is cut short and was left out.")
    else:
        source.note(
            f"Left out {counted(len(lost), 'row')} without {width} cells, "
            f"first at {source.place(line)}."
        )
