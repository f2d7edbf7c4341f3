"""What every format is turned into: columns of cells, and what the file says about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from anemo_pipeline.ingest.setups import Instrument
from anemo_pipeline.record import IntArray, Kind, Statistic

Role = Kind | Literal["time", "turbine", "quality", "ignored"]
StampedAt = Literal["start", "middle", "end"]
# A pyarrow array. It has no type stubs, and is imported only once a file is read.
Cells = Any


@dataclass(frozen=True)
class Column:
    """A column's name, and as much of its meaning as is known so far.

    `instruments` are those that the header lists for its channel, oldest first. A speed that is
    known `by_unit_alone` may as well be a vertical one, so its values are checked. A column of
    quality speaks of the `sensor` or column of that name, if it has one.
    """

    name: str
    kind: Role | None = None
    statistic: Statistic | None = None
    height_m: float | None = None
    boom: str | None = None
    unit: str | None = None
    sensor: str | None = None
    turbine: str | None = None
    by_unit_alone: bool = False
    instruments: tuple[Instrument, ...] = ()
    good_values: tuple[float | str, ...] | None = None
    is_variance: bool = False
    is_turbulence: bool = False
    has_cups: bool | None = None
    of_wind_vector: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """`load(texts, numbers)` gives the cells of the columns at those positions, and no others.

    A column of `numbers` comes as text if some of its cells are not plain numbers.
    `lines` holds each row's line in the file. `remarks` are the lines around the rows.
    A `standalone` table is one window, and its rows need no time stamps.
    `stamped_at`, `day_first` and `missing_values` are what the file or its maker tells.
    """

    format: str
    columns: tuple[Column, ...]
    first_row: tuple[str, ...]
    load: Callable[[Sequence[int], Sequence[int]], dict[int, Cells]]
    lines: IntArray
    remarks: tuple[str, ...] = ()
    turbine: str | None = None
    standalone: bool = False
    stamped_at: StampedAt | None = None
    day_first: bool | None = None
    missing_values: tuple[float, ...] = ()
