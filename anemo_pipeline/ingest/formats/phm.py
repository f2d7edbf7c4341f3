"""The two layouts of the PHM 2011 data challenge, which have no header."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from anemo_pipeline.ingest.clock.roles import is_date
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.ingest.text.body import Body, Lines
from anemo_pipeline.ingest.text.cells import DELIMITERS, is_blank, is_number, is_time_of_day, split
from anemo_pipeline.ingest.text.head import first_lines
from anemo_pipeline.record import STATISTICS, Kind

_PAIRED_WIDTH = 16
_SAMPLE_ROWS = 50
_SPOILT_CELLS = 4
# Every third row shows the order of the statistics just as well, for a third of the time.
_ORDER_SAMPLE_STEP = 3
_STAMP_NAMES = {
    1: ("timestamp",),
    2: ("date", "time"),
    3: ("date", "hour", "minute"),
    4: ("year", "month", "day", "time"),
    5: ("year", "month", "day", "hour", "minute"),
    6: ("year", "month", "day", "hour", "minute", "second"),
}


def read(text: bytes, source: Source) -> list[Table]:
    filled = filter(str.strip, first_lines(text))
    top = list(islice(filled, 2))
    delimiter = next((one for one in DELIMITERS if top and _starts_with_a_row(top, one)), None)
    if delimiter is None:
        return []
    sample = [split(line, delimiter) for line in (*top, *islice(filled, _SAMPLE_ROWS - 1))]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    while width > _PAIRED_WIDTH and not any(cells[width - 1] for cells in sample):
        width -= 1
    columns = _paired() if width == _PAIRED_WIDTH else _shear(sample, width, source)
    if not columns or not _has_statistics_in_order(sample, columns):
        return []
    lines = Lines.of(text, source)
    if delimiter == " ":
        lines, delimiter = lines.tabbed(join_stamps=False), "\t"
    body = Body.of(lines.filled(), delimiter, width, source)
    name = f"PHM 2011 {'paired' if width == _PAIRED_WIDTH else 'shear'}"
    return [Table(name, columns, body.first_row(), body.load, body.rows.numbers, standalone=True)]


def _starts_with_a_row(top: Sequence[str], delimiter: str) -> bool:
    """The first row may have a few spoilt cells, like any other, if the second shows the layout."""
    first = split(top[0], delimiter)
    if _is_row(first):
        return True
    # A word in the very first cell may be the corner of a header of heights.
    damaged = _is_row(first, spoilt=_SPOILT_CELLS) and is_number(first[0])
    return damaged and _is_row(split(top[-1], delimiter))


def _is_row(cells: Sequence[str], spoilt: int = 0) -> bool:
    start = cells[:_PAIRED_WIDTH]
    filled = [cell for cell in start if not is_blank(cell)]
    numbers = sum(map(is_number, filled))
    return len(start) == _PAIRED_WIDTH and numbers > 0 and len(filled) - numbers <= spoilt


@lru_cache(maxsize=8192)
def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return float("nan")


@lru_cache(maxsize=1024)
def _sensor(name: str, kind: Kind, height_m: float | None = None) -> tuple[Column, ...]:
    unit = "F" if kind == "thermometer" else None
    return tuple(
        Column(f"{name} {statistic}", kind, statistic, height_m, unit=unit, sensor=name)
        for statistic in STATISTICS
    )


def _weather() -> tuple[Column, ...]:
    return _sensor("direction", "vane") + _sensor("temperature", "thermometer")


def _paired() -> tuple[Column, ...]:
    return (*_sensor("pair_1", "anemometer"), *_sensor("pair_2", "anemometer"), *_weather())


def _shear(sample: Sequence[Sequence[str]], width: int, source: Source) -> tuple[Column, ...]:
    heights = _heights(sample, width)
    leading = [Column(f"height {place + 1}", "ignored") for place in range(len(heights))]
    if not heights:
        stamp = next(
            (p for p in range(width) if any(_is_stamp(cells[p]) for cells in sample)), width
        )
        if stamp not in (20, 24) or not _has_statistics_in_order(sample, _paired()):
            return ()
        heights = source.settings.shear_heights_m or ()
        if len(heights) != stamp // 4 - 2:
            raise source.refusal(
                f"has {stamp // 4 - 2} anemometers in the PHM 2011 shear layout, without their "
                f"heights. Set shear_heights_m, in the order of the columns, {source.where_to_set}."
            )
    top_down = sorted(range(len(heights)), key=lambda place: -heights[place])
    columns = leading + [
        column
        for place, height_m in enumerate(heights)
        for column in _sensor(f"shear_{top_down.index(place) + 1}", "anemometer", height_m)
    ]
    columns += _weather()
    spare = width - len(columns)
    if spare and spare not in _STAMP_NAMES:
        return ()
    return (*columns, *map(Column, _STAMP_NAMES.get(spare, ())))


def _is_stamp(cell: str) -> bool:
    return is_date(cell) or is_time_of_day(cell) or (_value(cell) > 10_000 and "9999" not in cell)


def _heights(sample: Sequence[Sequence[str]], width: int) -> tuple[float, ...]:
    """The leading cells that are the same on nearly every row, and unlike a stopped cup's."""
    for count in (4, 3):
        leading, rows = Counter(tuple(cells[:count]) for cells in sample).most_common(1)[0]
        heights = tuple(map(_value, leading))
        plausible = all(2 <= height <= 300 for height in heights) and len(set(heights)) > 2
        if plausible and rows > 0.8 * len(sample) and width >= count * 5 + 8:
            return heights
    return ()


def _has_statistics_in_order(sample: Sequence[Sequence[str]], columns: Sequence[Column]) -> bool:
    """Any 16 numbers are not a pair: most means must lie between their minimum and maximum."""
    sample = sample[::_ORDER_SAMPLE_STEP] if len(sample) > _SAMPLE_ROWS / 2 else sample
    places = [p for p, c in enumerate(columns) if (c.kind, c.statistic) == ("anemometer", "mean")]
    values = [_value(cell) for cells in sample for p in places for cell in cells[p : p + 4]]
    groups = np.reshape(values, (-1, len(STATISTICS)))
    mean, _, high, low = groups.T
    wrong = np.count_nonzero((mean < low) | (mean > high))
    # A year, as in a logger's file without a header.
    dated = np.count_nonzero(((groups > 1_900) & (groups < 2_100)).any(axis=1))
    return bool(wrong <= 0.6 * len(groups) and dated <= len(sample) / 2)
