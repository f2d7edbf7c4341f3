"""Cut a site's files into windows, knowing only which times each file holds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, Coverage, at_second, typical_interval_s

WINDOW_S = int(WINDOW_LENGTH.astype(np.int64))
# A window with fewer rows, this far from all others, comes from a clock fault.
_STRAY_ROWS = 12
_STRAY_DISTANCE = 365 * DAY


@dataclass(frozen=True)
class Slot:
    """A window before its rows are loaded. It belongs to `owner` and reaches into `files`."""

    owner: str
    files: tuple[str, ...]
    start: np.datetime64
    end: np.datetime64
    first_time: np.datetime64
    last_time: np.datetime64
    # Files may overlap, so only the fullest one's count is certain.
    rows_at_least: int
    standalone: bool = False
    dated: bool = True


def coverage_of(reading: Reading) -> Coverage:
    seconds = reading.record.times.astype(np.int64)
    cuts = np.flatnonzero(np.diff(seconds // WINDOW_S)) + 1
    pieces = [seconds] if reading.standalone else np.split(seconds, cuts)
    stretches = tuple((int(piece[0]), int(piece[-1]), len(piece)) for piece in pieces)
    interval_s = typical_interval_s(reading.record.times)
    firsts = tuple(
        (cup.name, int(seconds[read.argmax()]))
        for cup in reading.record.of_kind("anemometer")
        if (read := np.isfinite(reading.record.channel(cup))).any()
    )
    return Coverage(
        stretches, interval_s, reading.standalone, reading.dated, reading.training, firsts
    )


def plan_windows(coverage: Mapping[str, Coverage]) -> list[Slot]:
    """The continuous record's windows in order of time, then the standalone files by name."""
    reaching: dict[int, list[tuple[int, str, int, int]]] = {}
    standalone = []
    for file in sorted(coverage):
        covered = coverage[file]
        for first, last, count in covered.stretches:
            if covered.standalone:
                start, last_time = at_second(first), at_second(last)
                end = at_second(last + covered.interval_s)
                slot = Slot(file, (file,), start, end, start, last_time, count, True, covered.dated)
                standalone.append(slot)
            else:
                reaching.setdefault(first // WINDOW_S, []).append((last, file, first, count))
    continuous = [
        Slot(
            owner=max(parts)[1],
            files=tuple(file for _, file, _, _ in parts),
            start=at_second(index * WINDOW_S),
            end=at_second((index + 1) * WINDOW_S),
            first_time=at_second(min(first for _, _, first, _ in parts)),
            last_time=at_second(max(parts)[0]),
            rows_at_least=max(count for *_, count in parts),
        )
        for index, parts in sorted(reaching.items())
    ]
    return _without_strays(continuous) + standalone


def _without_strays(slots: list[Slot]) -> list[Slot]:
    """A stray date would otherwise start the baseline, or stand for the newest data."""
    solid = [slot for slot in slots if slot.rows_at_least >= _STRAY_ROWS]
    if not solid:
        return slots
    earliest, latest = solid[0].start - _STRAY_DISTANCE, solid[-1].end + _STRAY_DISTANCE
    return [slot for slot in slots if earliest <= slot.start <= latest]
