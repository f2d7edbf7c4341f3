"""Stretches of time. Each includes its start, and not its end."""

from collections.abc import Iterable

import numpy as np

from anemo_pipeline.record import BoolArray, TimeArray

Span = tuple[np.datetime64, np.datetime64]
FOREVER = np.datetime64("9999-01-01", "s")


def united(spans: Iterable[Span]) -> list[Span]:
    found: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def outside(start: np.datetime64, end: np.datetime64, spans: Iterable[Span]) -> list[Span]:
    """The parts that none of the spans covers. They are in order of time."""
    parts = []
    for first, after in spans:
        if first < end and after > start:
            parts.append((start, first))
            start = max(start, after)
    return [part for part in (*parts, (start, end)) if part[0] < part[1]]


class Spans:
    """Stretches of time, in order and apart."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self._edges = np.array(united(spans), "datetime64[s]").ravel()

    def hold(self, times: TimeArray) -> BoolArray:
        return np.asarray(np.searchsorted(self._edges, times, "right") % 2 == 1)

    def within(self, start: np.datetime64, end: np.datetime64) -> list[Span]:
        return self._pieces(start, end, 1)

    def outside(self, start: np.datetime64, end: np.datetime64) -> list[Span]:
        return self._pieces(start, end, 0)

    def share_of(self, start: np.datetime64, end: np.datetime64) -> float:
        return sum(float((high - low) / (end - start)) for low, high in self.within(start, end))

    def _pieces(self, start: np.datetime64, end: np.datetime64, inside: int) -> list[Span]:
        first, last = np.searchsorted(self._edges, np.array([start, end]), "right")
        edges = [start, *self._edges[first:last], end]
        places = range((first + inside) % 2, len(edges) - 1, 2)
        return [(edges[n], edges[n + 1]) for n in places if edges[n] < edges[n + 1]]
