"""Turn the time columns into seconds since 1970."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from anemo_pipeline.ingest.clock.order import settle_order
from anemo_pipeline.ingest.clock.roles import TimeRole
from anemo_pipeline.ingest.clock.spellings import read_date, read_time, split_stamp, utc_offset_s
from anemo_pipeline.ingest.numbers import distinct, is_text, read_numbers
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Cells
from anemo_pipeline.ingest.text.cells import is_number
from anemo_pipeline.record import DAY_S, FloatArray, IntArray

_EXCEL_1970 = 25_569
_MATLAB_1970 = 719_529
_ASSUMED_YEAR = 2001


@dataclass(frozen=True, eq=False)
class Stamps:
    """`seconds` is NaN where a row's time cannot be read."""

    seconds: FloatArray
    day_first: bool | None = None


def read_stamps(parts: Mapping[TimeRole, Cells], lines: IntArray, source: Source) -> Stamps:
    of_day = _time_of_day(parts)
    if "stamp" not in parts:
        return Stamps(np.round(_calendar_days(parts, source) * DAY_S + of_day))
    seconds = _from_iso(parts["stamp"])
    if seconds is not None:
        return Stamps(np.round(_joined(seconds, of_day)))
    texts, rows = distinct(parts["stamp"])
    counts = sum(is_number(text.strip()) and text.count(".") < 2 for text in texts[:100])
    if counts > len(texts[:100]) / 2:
        return Stamps(np.round(_joined(_from_counts(parts["stamp"]), of_day)))
    spelt = [split_stamp(text[:80]) for text in texts]
    days = np.array([read_date(day) for day, _ in spelt])
    times = np.array([read_time(time) if time else 0.0 for _, time in spelt])
    choices = _joined((days * DAY_S + times[:, None])[rows].T, of_day).T
    order, day_first = settle_order(choices, [texts[row] for row in rows], lines, source)
    return Stamps(np.round(choices[:, order]), day_first)


def utc_offsets_s(parts: Mapping[TimeRole, Cells]) -> IntArray | None:
    """What was taken off each stamp to make it UTC; None if the stamps state no zone."""
    for cells in filter(is_text, (parts[role] for role in ("stamp", "time") if role in parts)):
        if utc_offset_s(split_stamp((cells[0].as_py() or "")[:80])[1]) is not None:
            ends, rows = distinct(pc.utf8_slice_codeunits(cells, -7))
            return np.array([utc_offset_s(end) or 0 for end in ends])[rows]
    return None


def _joined(seconds: FloatArray, of_day: FloatArray | float) -> FloatArray:
    """Add a separate time of day, unless the stamps already have their own."""
    return seconds if (seconds % DAY_S > 0).any() else seconds + of_day


def _from_iso(cells: Cells) -> FloatArray | None:
    """The quick way, for stamps that are all typed as times or all spelt as ISO 8601."""
    if not (is_text(cells) or pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)):
        return None
    for zone in (None, "UTC"):
        try:
            pc.cast(cells[:1], pa.timestamp("us", zone), safe=False)
            times = pc.cast(cells, pa.timestamp("us", zone), safe=False)
        except pa.ArrowInvalid:
            continue
        return read_numbers(times.cast(pa.int64())).values / 1e6
    return None


def _from_counts(cells: Cells) -> FloatArray:
    """Spreadsheet or MATLAB days, digits such as 202403041210, or Unix time in any unit."""
    counts = read_numbers(cells).values
    counts = np.where(np.isfinite(counts), counts, np.nan)
    typical = np.nanmedian(counts) if not np.isnan(counts).all() else 0
    for low, high, zero in ((10_000, 80_000, _EXCEL_1970), (700_000, 800_000, _MATLAB_1970)):
        if low < typical < high:
            return _without_rounding_error((counts - zero) * DAY_S)
    for scale in (1, 1e2, 1e4, 1e6):
        if 1950e4 < typical / scale < 2100e4 and (scale != 1e2 or (counts % 100 <= 24).all()):
            day, time = np.divmod(counts * (1e6 / scale), 1e6)
            days = _days(day // 10_000, day // 100 % 100, day % 100)
            return np.asarray(days * DAY_S + _from_hhmm(time // 100) + time % 100)
    for scale in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / scale < 4e9:
            return counts / scale
    return np.full(len(counts), np.nan)


def _without_rounding_error(seconds: FloatArray) -> FloatArray:
    """A fraction of a day with four decimals is up to 4.3 s from the minute that it means."""
    minutes = np.round(seconds / 60) * 60
    return seconds if (np.abs(seconds - minutes) > 5).any() else minutes


def _day_one(of_year: bool, source: Source) -> date:
    if source.settings.day_one:
        return source.settings.day_one
    years = set(re.findall(r"(?<!\d)(?:19[5-9]|20[0-7])\d(?!\d)", source.path_in_site))
    first = date(int(years.pop()) if of_year and len(years) == 1 else _ASSUMED_YEAR, 1, 1)
    source.note(
        f"The days are numbered and have no year, so day 1 was taken to be {first}. "
        f"To change that, write day_one = {first} with the true date {source.where_to_set}."
    )
    return first


def _counted_on(days_of_year: FloatArray) -> FloatArray:
    """Rows that pass the year's last day, and end earlier than they began, are in the next."""
    days = np.floor(days_of_year)
    (falls,) = np.nonzero(np.diff(days) < 0)
    if len(falls) != 1 or days[falls[0]] not in (365, 366) or not days[-1] < days[0]:
        return days_of_year
    return np.where(np.arange(len(days)) > falls[0], days_of_year + days[falls[0]], days_of_year)


def _calendar_days(parts: Mapping[TimeRole, Cells], source: Source) -> FloatArray:
    if "year" not in parts:
        of_year = "day_of_year" in parts
        day = read_numbers(parts["day_of_year" if of_year else "day"]).values
        day = np.floor(day) if len(parts) > 1 else _without_rounding_error(day * DAY_S) / DAY_S
        day = _counted_on(day) if of_year else day
        return np.asarray(day - 1 + (_day_one(of_year, source) - date(1970, 1, 1)).days)
    year = read_numbers(parts["year"]).values
    year = np.where(year < 80, year + 2000, np.where(year < 100, year + 1900, year))
    if "month" in parts and "day" in parts:
        return _days(year, read_numbers(parts["month"]).values, read_numbers(parts["day"]).values)
    day = read_numbers(parts["day_of_year" if "day_of_year" in parts else "day"]).values
    ones = np.ones(len(year))
    days = _days(year, ones, ones) + (np.floor(day) if len(parts) > 2 else day) - 1
    return np.where((day >= 1) & (days < _days(year + 1, ones, ones)), days, np.nan)


def _days(year: FloatArray, month: FloatArray, day: FloatArray) -> FloatArray:
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    start, end = (
        (months + ahead).astype("datetime64[M]").astype("datetime64[D]").astype(np.float64)
        for ahead in (0, 1)
    )
    return np.where(valid & (start + day <= end), start + day - 1, np.nan)


def _time_of_day(parts: Mapping[TimeRole, Cells]) -> FloatArray | float:
    seconds = _clock_face(parts)
    if "half_day" not in parts:
        return seconds
    texts, rows = distinct(parts["half_day"])
    hours = np.array([{"am": 0, "pm": 12}.get(text.strip().lower(), np.nan) for text in texts])
    return np.asarray(seconds % (DAY_S / 2) + hours[rows] * 3600)


@lru_cache(maxsize=4096)
def _seconds_of_day(text: str) -> float:
    """Every file of a logger has the same times of day."""
    return read_time(split_stamp(text)[1])


def _clock_face(parts: Mapping[TimeRole, Cells]) -> FloatArray | float:
    cells = parts.get("time", parts.get("hhmm", parts.get("hour")))
    if cells is None:
        return 0.0
    texts, rows = distinct(cells)
    if any(":" in text for text in texts):
        return np.array([_seconds_of_day(text[:80]) for text in texts])[rows]
    dotted = sum(re.fullmatch(r"\s*\d\d?[.h][0-5]\d(\.\d\d)?\s*", one) is not None for one in texts)
    if "hour" not in parts and dotted > 0.9 * len(texts):
        return np.array([read_time(text.strip()) for text in texts])[rows]
    counts = read_numbers(cells).values
    largest = np.nanpercentile(counts, 90) if not np.isnan(counts).all() else 0
    if "hhmm" in parts and largest <= 2400:
        return _from_hhmm(counts)
    if "minute" in parts or ("time" not in parts and largest <= 24):
        scales: dict[TimeRole, int] = {"minute": 60, "second": 1}
        rest = sum(read_numbers(parts[r]).values * s for r, s in scales.items() if r in parts)
        return np.where((counts >= 0) & (counts <= 24), counts * 3600 + rest, np.nan)
    if largest <= 1:
        return _without_rounding_error(counts * DAY_S)
    if largest > 2400:
        return _from_hhmm(counts // 100) + counts % 100
    # Hours, where HHMM would have been a multiple of five.
    if largest <= 24 and (counts % 5 > 0).any():
        return _without_rounding_error(counts * 3600)
    return _from_hhmm(counts)


def _from_hhmm(counts: FloatArray) -> FloatArray:
    hours, minutes = np.divmod(counts, 100)
    return np.where(
        (counts >= 0) & (counts <= 2400) & (minutes < 60), hours * 3600 + minutes * 60, np.nan
    )
