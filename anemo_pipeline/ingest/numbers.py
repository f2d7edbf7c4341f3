"""Cells to numbers, however they were typed."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from anemo_pipeline.ingest.table import Cells
from anemo_pipeline.ingest.text.cells import is_blank
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import FloatArray, IntArray

_SAMPLE_CELLS = 5_000
_TEXT_TYPES = (pa.string().id, pa.large_string().id)
_NO_ROWS = np.empty(0, dtype=np.int64)
_PARTS = re.compile(r"([-+(]?)([\d.,]*\d[.,]?)(e[-+]?\d+)?([-)]?)(.*)", re.I | re.S)


@dataclass(frozen=True, eq=False)
class Numbers:
    """`unreadable` are the rows that held other text. `units` were typed beside the numbers."""

    values: FloatArray
    unreadable: IntArray
    units: frozenset[str] = frozenset()


def is_text(cells: Cells) -> bool:
    return cells.type.id in _TEXT_TYPES


def distinct(cells: Cells) -> tuple[list[str], IntArray]:
    """The different texts among the cells, and which of them each row holds."""
    texts = pc.fill_null(cells.cast(pa.string()), "")
    different = pc.unique(texts)
    return different.to_pylist(), np.asarray(pc.index_in(texts, different), dtype=np.int64)


def decimal_mark(columns: Iterable[Cells]) -> str | None:
    """The mark that most cells prove, if any does. "1,234" proves nothing."""
    samples = [cells[:: 1 + len(cells) // _SAMPLE_CELLS] for cells in columns if is_text(cells)]
    points, commas = (
        sum(pc.sum(pc.match_substring_regex(cells, proof)).as_py() or 0 for cells in samples)
        for proof in (rf"[{m}](\d\d?|\d{{4,}})([^\d.,]|$)|(^|[^\d])0[{m}]\d" for m in ".,")
    )
    return None if points == commas else "." if points > commas else ","


def read_numbers(cells: Cells, file_mark: str | None = None) -> Numbers:
    """`file_mark` is the decimal mark of the other columns, for one that does not show its own."""
    if cells.type == pa.float64():
        return Numbers(cells.to_numpy(zero_copy_only=False), _NO_ROWS)
    if not is_text(cells):
        return read_numbers(cells.cast(pa.float64(), safe=False))
    texts, rows = distinct(cells)
    mark = decimal_mark([cells]) or file_mark
    # Most cells are plain even here, and need no look of their own.
    different = pa.array(texts, pa.string())
    plain = np.asarray(pc.match_substring_regex(different, rf"^-?\d+([{mark or '.'}]\d+)?$"), bool)
    values = np.full(len(texts), np.nan)
    values[plain] = pc.replace_substring(different.filter(plain), ",", ".").cast(pa.float64())
    unreadable = np.zeros(len(texts), dtype=bool)
    units = set()
    for place in np.flatnonzero(~plain):
        parsed = _number(texts[place], mark)
        unreadable[place] = parsed is None
        values[place], unit = parsed or (np.nan, "")
        units.add(unit)
    return Numbers(values[rows], np.flatnonzero(unreadable[rows]), frozenset(units - {""}))


def _number(text: str, mark: str | None) -> tuple[float, str] | None:
    """The value, and the symbol of a unit that follows it."""
    plain = re.sub(r"[\s'’\"]", "", unicodedata.normalize("NFKC", text)).replace("−", "-")
    if is_blank(plain) or plain.lstrip("+-").lower() in ("inf", "infinity", "nan"):
        return np.nan, ""
    parts = _PARTS.fullmatch(plain)
    if parts is None:
        return None
    before, digits, exponent, after, rest = parts.groups("")
    unit = find_unit(rest) if rest else None
    if (rest and not unit) or (before == "(") != (after == ")"):
        return None
    for point, group in (".,", ",."):
        grouped = re.fullmatch(rf"[1-9]\d?\d?([{group}]\d{{3}})+([{point}]\d*)?", digits)
        if grouped and (mark == point or grouped[2]):
            digits = digits.replace(group, "")
            break
    try:
        value = float(digits.replace(",", ".") + exponent)
    except ValueError:
        return None
    return -value if after or before == "-" else value, unit.symbol if unit else ""
