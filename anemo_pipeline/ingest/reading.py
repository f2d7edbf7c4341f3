"""The result of reading a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from anemo_pipeline.ingest.rulings import Checks
from anemo_pipeline.ingest.setups import Stretch
from anemo_pipeline.ingest.table import Column
from anemo_pipeline.record import Record


@dataclass(frozen=True, eq=False)
class Reading:
    """A file as understood. `day_first` is set where the file itself proves its date order.

    A `standalone` file is one window. Without time stamps it is not `dated`, and is on a
    nominal clock. In `columns`, a unit of None is the standard one, assumed.
    """

    record: Record
    format: str
    notes: tuple[str, ...] = ()
    day_first: bool | None = None
    standalone: bool = False
    dated: bool = True
    training: bool = False
    columns: tuple[Column, ...] = ()
    stretches: tuple[Stretch, ...] = ()
    checks: Checks = field(default_factory=dict)


def proven_date_order(day_firsts: Iterable[bool | None]) -> bool | None:
    """Whether the day comes first, if every file or table that proves an order proves the same."""
    proven = set(day_firsts) - {None}
    return proven.pop() if len(proven) == 1 else None
