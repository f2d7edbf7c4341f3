"""Settle whether 03/04 is 3 April or 4 March."""

import calendar
import re

import numpy as np

from anemo_pipeline.errors import AmbiguousDatesError
from anemo_pipeline.ingest.clock.spellings import read_date
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.record import DAY_S, BoolArray, FloatArray, IntArray

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(3)
# So few mistyped dates must not decide for the whole file.
_SLIPS = 2
# NRG's Symphonie writes four digits for the site, the date, and three digits for the file.
_NAMED_DATE = re.compile(
    r"(?<!\d)(?:\d{4}(?=\d{11}\D))?((?:19|20)\d\d)[-_./ ]?([01]\d)(?:[-_./ ]?([0-3]\d)|(?!\d))"
)


def settle_order(
    seconds: FloatArray, texts: list[str], lines: IntArray, source: Source
) -> tuple[int, bool | None]:
    """Which column of `seconds` (stamp, order) is right, and whether that proves day-first.

    `texts` and `lines` say how each stamp is spelt and where it first stands.
    """
    valid = ~np.isnan(seconds)
    differing = _differ(seconds, DAY_FIRST, MONTH_FIRST)
    orders = _possible_orders(seconds, source)
    if len(orders) > 1 and YEAR_FIRST in orders:
        orders.remove(YEAR_FIRST)
        first = int(valid[:, YEAR_FIRST].argmax())
        if source.settings.day_first is None and _differ(seconds, orders[0], YEAR_FIRST).any():
            source.note(f"Took the year of {quoted(texts[first])} to come last.")
    orders = _best(orders, [int(valid[:, order].sum()) for order in orders])
    stated = source.settings.day_first
    if orders == [YEAR_FIRST] or not differing.any():
        return orders[0], None
    only = [np.flatnonzero(valid[:, order] & ~valid[:, 1 - order]) for order in range(2)]
    contrary = min(only, key=len)
    if len(contrary) > (_SLIPS if len(orders) == 1 else 0):
        raise source.refusal(
            f"{quoted(texts[contrary[0]])} has day and month in another order than other rows. "
            "Export it again with dates like 2024-04-03.",
            int(lines[contrary[0]]),
        )
    if len(orders) == 1:
        if stated is not None and stated != (orders[0] == DAY_FIRST):
            source.note("The dates contradict the day_first setting, and were read as they stand.")
        return orders[0], orders[0] == DAY_FIRST
    stated = source.site_day_first if stated is None else stated
    if stated is None:
        first = int((differing & valid[:, 0] & valid[:, 1]).argmax())
        readings = " or ".join(map(_spoken, seconds[first, :2]))
        raise source.refusal(
            f"{quoted(texts[first])} could be {readings}. "
            f"Set day_first to true or false {source.where_to_set}.",
            int(lines[first]),
            AmbiguousDatesError,
        )
    return DAY_FIRST if stated else MONTH_FIRST, None


def _possible_orders(seconds: FloatArray, source: Source) -> list[int]:
    counts = (~np.isnan(seconds)).sum(axis=0)
    enough = max(counts.max() - _SLIPS, counts.max() / 2)
    orders = [order for order in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST) if counts[order] >= enough]
    if any(_differ(seconds, orders[0], order).any() for order in orders[1:]):
        orders = _best(orders, [_midnights(seconds[:, order]) > 0 for order in orders])
        if source.settings.day_first is None:
            orders = _best(orders, [_fit_to_name(seconds[:, order], source) for order in orders])
    return orders


def _differ(seconds: FloatArray, one: int, other: int) -> BoolArray:
    return ~np.isclose(seconds[:, one], seconds[:, other], rtol=0, equal_nan=True)


def _best(orders: list[int], scores: list[int]) -> list[int]:
    return [order for order, score in zip(orders, scores, strict=True) if score == max(scores)]


def _midnights(seconds: FloatArray) -> int:
    """How often the rows run on into the next day. The wrong order jumps a month there."""
    times = np.sort(seconds[~np.isnan(seconds)])
    return int(((np.diff(times // DAY_S) == 1) & (np.diff(times) <= DAY_S / 2)).sum())


def _fit_to_name(seconds: FloatArray, source: Source) -> int:
    """2 if the path names a day of the rows, or the day after; 1 if it names their month."""
    path = source.path_in_site.lower()
    days = np.unique(seconds[~np.isnan(seconds)] // DAY_S)
    months = {str(month) for month in days.astype("datetime64[D]").astype("datetime64[M]")}
    dates = _NAMED_DATE.findall(path)
    if any(read_date("".join(date))[0] - late in days for date in dates for late in (0, 1)):
        return 2
    words = set(re.findall("[a-z]+", path))
    named = {f"{year}-{month}" for year, month, day in dates if not day}
    names = (calendar.month_name[int(month[-2:])].lower() for month in months)
    return int(bool(months & named) or any(words & {name, name[:3]} for name in names))


def _spoken(seconds: float) -> str:
    day = np.datetime64(int(seconds), "s").item()
    return f"{day.day} {day:%B}"
