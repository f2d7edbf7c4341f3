"""Which rows of a long table belong to one time. A series is one signal of one turbine."""

import numpy as np

from anemo_pipeline.ingest.source import Source
from anemo_pipeline.record import IntArray

_QUICK_S = 50
_LEAST_ROUNDS = 5
_MOST_IN_A_ROUND = 50


def combined(*codes: IntArray) -> IntArray:
    """A number from 0 up for each combination, in the order of the first codes."""
    found = np.zeros(len(codes[0]), dtype=np.int64)
    for one in codes:
        found = np.unique(found * (np.ptp(one) + 1) + one - one.min(), return_inverse=True)[1]
    return found


def take_turns(seconds: IntArray, signals: IntArray, turbines: IntArray) -> bool:
    """Whether the signals share times or follow each other regularly. A GPS's heights do not."""
    order = np.lexsort((seconds, turbines))
    changes = (np.diff(signals[order]) != 0) & (np.diff(turbines[order]) == 0)
    if np.count_nonzero(changes & (np.diff(seconds[order]) == 0)) > len(seconds) / 10:
        return True
    steps = _steps_s(seconds, combined(signals, turbines))
    return bool(len(steps) and changes.mean() > 0.8 and _is_regular(steps))


def aligned(seconds: IntArray, series: IntArray, source: Source) -> IntArray:
    """Series that are stamped one after another get one time for each interval."""
    steps = _steps_s(seconds, series)
    if not len(steps):
        return seconds
    interval_s = int(np.median(steps))
    # Stamps that wander by a few seconds have no exact step.
    interval_s = round(interval_s / 60) * 60 if interval_s > 55 else interval_s
    phases = np.unique(seconds % interval_s)
    gaps = np.diff(phases, append=phases[0] + interval_s)
    # A round of stamps begins after the longest pause, or on the clock if there is none.
    first = int(phases[0 if gaps[-1] > gaps.max() / 2 else gaps.argmax() + 1])
    late_s = (seconds - first) % interval_s
    if len(np.unique(seconds)) < 1.2 * len(np.unique(seconds - late_s)):
        return seconds
    source.note(f"Took rows that are stamped up to {late_s.max()} s apart as one time.")
    to_the_clock_s = -first % interval_s
    return np.asarray(seconds - late_s + (to_the_clock_s if to_the_clock_s <= late_s.max() else 0))


def comes_in_rounds(seconds: IntArray) -> bool:
    """Whether increasing times are a few in quick succession, again and again at one interval."""
    steps = np.diff(seconds)
    if len(steps) < 2 * _LEAST_ROUNDS or steps.min() > _QUICK_S:
        return False
    starts = seconds[1:][steps > 10 * np.percentile(steps, 25)]
    is_often = len(starts) > max(_LEAST_ROUNDS, len(seconds) / _MOST_IN_A_ROUND)
    return is_often and _is_regular(np.diff(starts))


def cycle_length(codes: IntArray) -> int:
    """How many different codes follow each other in one order, again and again; else 0."""
    count = len(np.unique(codes))
    if not 1 < count <= min(_MOST_IN_A_ROUND, len(codes) / _LEAST_ROUNDS):
        return 0
    repeats = (codes[count:] == codes[:-count]) & (codes[count:] != codes[count - 1 : -1])
    return count if repeats.mean() > 0.8 else 0


def wide_rows(seconds: IntArray, signals: IntArray, turbines: IntArray) -> IntArray:
    """A signal's second row for one time goes to a second wide row, to be settled as a repeat."""
    cells = combined(seconds, turbines, signals)
    order = np.argsort(cells, kind="stable")
    repeats = np.empty_like(order)
    repeats[order] = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return combined(seconds, turbines, repeats)


def _is_regular(steps: IntArray) -> bool:
    return bool((np.abs(steps / np.median(steps) - 1) < 0.1).mean() > 0.7)


def _steps_s(seconds: IntArray, series: IntArray) -> IntArray:
    order = np.lexsort((seconds, series))
    steps = np.diff(seconds[order])
    return np.asarray(steps[(np.diff(series[order]) == 0) & (steps > 0)])
