"""Blank the values that the file itself marks as bad, or that only stand in for missing ones."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.columns.quality import QualityColumn
from anemo_pipeline.ingest.numbers import distinct, read_numbers
from anemo_pipeline.ingest.source import Source, listed, toml_value
from anemo_pipeline.ingest.table import Cells, Column
from anemo_pipeline.ingest.values import Measured
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import BoolArray, FloatArray

_YES_OR_NO = {"true": 1, "yes": 1, "y": 1, "x": 1, "false": 0, "no": 0, "n": 0}
_GOOD = re.compile(r"ok(ay)?|good.*|valid(ated)?|pass(ed)?|normal|enabled|unflagged.*|noerror")
_BAD = re.compile(
    r"bad|invalid|fail|fault|err|ice|icing|suspect|uncertain|question|disabled|exclu|reject"
    r"|missing|synth|notok|nok"
)
# A quality that never exceeds this is a class, not a percentage.
_HIGHEST_CLASS = 9


def blank_untrusted(
    measured: Measured,
    quality: Mapping[int, QualityColumn],
    cells: Mapping[int, Cells],
    kept: BoolArray,
    source: Source,
) -> None:
    _blank_vector_zeros(measured, kept, source)
    losses: dict[str, BoolArray] = {}
    unclear: list[str] = []
    unplaced: list[str] = []
    for place, (column, subjects) in quality.items():
        bad = _marked_bad(column, cells[place], source.settings.min_quality_pct)
        if not subjects:
            unplaced += [column.name] if bad is None or (bad & kept).any() else []
        elif bad is None:
            unclear.append(column.name)
        elif (lost := _blank(measured, subjects, bad & kept)).any():
            losses[column.name] = lost | losses.get(column.name, False)
    if losses:
        rows = counted(int(np.any(list(losses.values()), axis=0).sum()), "row")
        setting = source.column_setting(next(iter(losses)), 'kind = "ignored"')
        has_limit = any(_is_share(read_name(name).tokens & words.QUALITY) for name in losses)
        limit = f"The limit is min_quality_pct = {source.settings.min_quality_pct:g}. " * has_limit
        source.note(
            f"Left out the values on {rows} that are marked as bad in {listed(list(losses))}. "
            f"{limit}To overrule a column, write {setting}."
        )
    if unplaced:
        setting = source.column_setting(unplaced[0], 'kind = "quality", sensor = "..."')
        source.note(
            f"Did not apply {listed(unplaced)}, since it is unclear which sensor is meant. "
            f"Write {setting}, or no sensor for the whole row."
        )
    if unclear:
        setting = source.column_setting(unclear[0], f"good_values = {toml_value([1])}")
        source.note(
            f"It is unclear which codes of {listed(unclear)} mean good, so none was applied. "
            f"Write {setting}, with the right ones."
        )


def _marked_bad(column: Column, cells: Cells, least_pct: float) -> BoolArray | None:
    """Which rows it speaks against; None where that is unclear. A blank says nothing."""
    spelt, rows = distinct(cells)
    read = read_numbers(pa.array(spelt, pa.string()))
    texts = {int(place): fold(spelt[place]) for place in read.unreadable}
    numbers, is_word = read.values.copy(), np.zeros(len(spelt), dtype=bool)
    is_word[read.unreadable] = True
    if column.good_values is not None:
        good = np.isin(numbers, [one for one in column.good_values if not isinstance(one, str)])
        named = {fold(one) for one in column.good_values if isinstance(one, str)}
        good[[place for place, text in enumerate(spelt) if fold(text) in named]] = True
        return np.asarray(~good & (is_word | ~np.isnan(numbers)))[rows]
    plainly_bad, unknown = np.zeros((2, len(spelt)), dtype=bool)
    for place, text in texts.items():
        numbers[place] = _YES_OR_NO.get(text, np.nan)
        plainly_bad[place] = bool(_BAD.match(text))
        unknown[place] = not (text in _YES_OR_NO or plainly_bad[place] or _GOOD.fullmatch(text))
    by_number, is_code = _bad_numbers(column, numbers, "%" in read.units, least_pct)
    # Zero is the usual code for good. Where most rows have another, that may be the good one.
    if (unknown | (by_number & is_code))[rows].mean() > 0.5:
        return None
    return np.asarray(by_number | plainly_bad | unknown)[rows]


def _bad_numbers(
    column: Column, numbers: FloatArray, in_pct: bool, least_pct: float
) -> tuple[BoolArray, bool]:
    """Also whether they are codes, of which the column's name does not say the meaning."""
    name = read_name(column.name)
    said = name.tokens & words.QUALITY
    highest, is_whole = np.nanmax(numbers, initial=0), not (numbers % 1 > 0).any()
    in_pct = in_pct or column.unit == "%"
    is_class = said <= words.GRADES and is_whole and highest <= _HIGHEST_CLASS
    if said <= words.SHARES | words.APPROVALS and in_pct:
        return numbers < least_pct, False
    if _is_share(said) and not is_class:
        return numbers * (100 if highest <= 1 else 1) < least_pct, False
    if said & words.APPROVALS:
        return numbers == 0, False
    # A speed's "error" may be its uncertainty.
    return (np.abs(numbers) > 0) & is_whole, not said & words.REJECTIONS


def _is_share(said: frozenset[str]) -> bool:
    """A "quality flag" holds codes."""
    return said <= words.SHARES


def _blank_vector_zeros(measured: Measured, kept: BoolArray, source: Source) -> None:
    """Where a sample was NAN, Campbell's WindVector stores 0 for direction and deviation."""
    vectors = {p: one for p, one in measured.columns.items() if one.of_wind_vector}
    count = 0
    for place, vane in vectors.items():
        if (vane.kind, vane.statistic) == ("vane", "mean"):
            own = [p for p, one in vectors.items() if one.sensor == vane.sensor]
            speeds = [p for p in vectors if 0 < place - p < 3 and vectors[p].kind == "anemometer"]
            signs = [measured.values[p] == 0 for p in own if vectors[p].statistic == "std"]
            signs += [np.isnan(measured.values[p]) for p in speeds]
            zeros = np.any(signs, axis=0) & (measured.values[place] == 0)
            count += int(_blank(measured, own, zeros & kept).sum())
    if count:
        source.note(f"Left out {counted(count, 'direction')} of 0 that the logger wrote for NAN.")


def _blank(measured: Measured, places: Collection[int], rows: BoolArray) -> BoolArray:
    """Returns the rows that lost a value."""
    lost = np.zeros_like(rows)
    for place in places if rows.any() else ():
        lost |= rows & ~np.isnan(measured.values[place])
        for arrays in (measured.values, measured.absurd):
            if place in arrays:
                arrays[place] = np.where(rows, np.nan, arrays[place])
    return lost
