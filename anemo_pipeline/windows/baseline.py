"""Which rows the models learn from, cut into the parts that each train one network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from anemo_pipeline.record import DAY, BoolArray, Coverage, TimeArray, within_spans
from anemo_pipeline.settings import BaselineSettings
from anemo_pipeline.spans import Span
from anemo_pipeline.windows.grid import Slot

_PART_LENGTH = 25 * DAY
# A baseline file of about one part's length trains a network of its own, as in the paper.
_OWN_PART_DAYS = (10, 37.5)
_CONTINUOUS_GAP = 5 * DAY
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Period:
    """Spans of time, each with an exclusive end; or all of one standalone `file`."""

    name: str
    spans: tuple[Span, ...] = ()
    file: str | None = None

    def reaches(self, slot: Slot) -> bool:
        if slot.standalone:
            return slot.owner == self.file
        return any(start <= slot.last_time and slot.first_time < end for start, end in self.spans)

    def holds(self, times: TimeArray) -> BoolArray:
        return within_spans(times, self.spans) | (self.file is not None)


def plan_baseline(
    coverage: Mapping[str, Coverage], slots: Sequence[Slot], settings: BaselineSettings
) -> list[Period]:
    """The baseline/ folder, else the period in the settings, else the first days."""
    marked = {
        file: covered
        for file, covered in sorted(coverage.items())
        if covered.training or _in_baseline_folder(file)
    }
    files = [Period(file, file=file) for file, covered in marked.items() if covered.standalone]
    spans = sorted(
        {(c.first_time, c.last_time + _SECOND) for c in marked.values() if not c.standalone}
    )
    if spans:
        return _parts_of_files(spans) + files
    record = [slot for slot in slots if not slot.standalone]
    if not record:
        return files
    start = np.datetime64(settings.start, "s") if settings.start else record[0].first_time
    end = np.datetime64(settings.end, "s") if settings.end else start + settings.days * DAY
    start, end = max(start, record[0].first_time), min(end, record[-1].last_time + _SECOND)
    return _cut([(start, end)] if start < end else []) + files


def is_chosen(coverage: Mapping[str, Coverage], settings: BaselineSettings) -> bool:
    """Whether the user says which part of the continuous record is sound."""
    marked = (c for f, c in coverage.items() if c.training or _in_baseline_folder(f))
    return bool(settings.start or settings.end or any(not one.standalone for one in marked))


def _in_baseline_folder(file: str) -> bool:
    below_site = file.split("/")[1:]
    return len(below_site) > 1 and below_site[0].lower() == "baseline"


def _parts_of_files(spans: Sequence[Span]) -> list[Period]:
    shortest, longest = _OWN_PART_DAYS
    stretches: list[list[Span]] = []
    open_until: np.datetime64 | None = None
    for start, end in spans:
        own_part = shortest <= (end - start) / DAY < longest
        if own_part or open_until is None or start > open_until:
            stretches.append([])
        stretches[-1].append((start, end))
        open_until = None if own_part else max(e for _, e in stretches[-1]) + _CONTINUOUS_GAP
    return [part for stretch in stretches for part in _cut(stretch)]


def _cut(stretch: Sequence[Span]) -> list[Period]:
    """Parts of 25 days. A remainder under half of that joins the last part."""
    if not stretch:
        return []
    start, end = stretch[0][0], max(end for _, end in stretch)
    count = max(1, round(float((end - start) / _PART_LENGTH)))
    edges = [start + n * _PART_LENGTH for n in range(count)] + [end]
    return [
        Period(
            f"from {low.astype('datetime64[D]')}",
            tuple((max(a, low), min(b, high)) for a, b in stretch if a < high and b > low),
        )
        for low, high in pairwise(edges)
    ]
