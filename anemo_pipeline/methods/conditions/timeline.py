"""Spells joined across windows and holes into stretches of one trouble."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.conditions.settings import NO_DATA
from anemo_pipeline.methods.evidence import Spell, WindowEvidence
from anemo_pipeline.record import DAY, HOUR
from anemo_pipeline.spans import united

# The least and most time without a symptom that ends a trouble. In between, a channel is trusted
# again once it has worked for as long as it had been faulty.
AT_ONCE = (0 * HOUR, 0 * HOUR)
ON_PROBATION = (3 * DAY, 7 * DAY)
_LEAST_ROWS = 6


@dataclass(eq=False)
class Stretch:
    spells: list[Spell]
    start: np.datetime64
    end: np.datetime64
    lasts: bool = False

    @property
    def sensor(self) -> str:
        return self.spells[0].sensor

    @property
    def until(self) -> np.datetime64 | None:
        return None if self.lasts else self.end

    def each(self, detail: str) -> list[float]:
        return [spell.details.get(detail, 0.0) for spell in self.spells]

    @property
    def is_proven(self) -> bool:
        return round(sum(self.each("proof")), 6) >= 1


class Timeline:
    """A continuous record's windows. A hole neither ends a trouble nor adds to it."""

    def __init__(self, windows: Sequence[WindowEvidence]) -> None:
        self.windows = windows
        self.spans = [
            (
                one.window.first_time,
                one.window.last_time + np.timedelta64(one.window.interval_s, "s"),
            )
            for one in windows
        ]
        # So few rows, as of daily means, tell no interval, and so no hole.
        too_few = all(one.window.row_count < _LEAST_ROWS for one in windows)
        if too_few:
            starts = [start for start, _ in self.spans]
            self.spans = list(zip(starts, [*starts[1:], self.spans[-1][1]], strict=True))
        self.start, self.end = self.spans[0][0], self.spans[-1][1]
        self._spells: dict[str, list[Spell]] = defaultdict(list)
        for found in windows:
            for spell in found.spells:
                self._spells[spell.symptom].append(spell)
        between = [(a[1], b[0]) for a, b in zip(self.spans, self.spans[1:], strict=False)]
        within = [] if too_few else [(one.start, one.end) for one in self.spells(NO_DATA)]
        self.holes = united([*between, *within])
        edges = np.array([self.start, *(time for hole in self.holes for time in hole)])
        self._edges_s = (edges - self.start) / np.timedelta64(1, "s")
        lengths = np.diff(self._edges_s, prepend=0)
        self._lost_s = np.cumsum(lengths * (np.arange(len(edges)) % 2 == 0))

    def spells(self, *symptoms: str) -> list[Spell]:
        return [spell for symptom in symptoms for spell in self._spells.get(symptom, ())]

    def logged(self, start: np.datetime64, end: np.datetime64) -> np.timedelta64:
        seconds = [(time - self.start) / np.timedelta64(1, "s") for time in (start, end)]
        before, after = np.interp(seconds, self._edges_s, self._lost_s)
        return np.timedelta64(round(seconds[1] - seconds[0] - after + before), "s")

    def stretches(
        self, spells: Iterable[Spell], patience: tuple[np.timedelta64, np.timedelta64] = AT_ONCE
    ) -> list[Stretch]:
        def goes_on(one: Stretch, time: np.datetime64) -> bool:
            waited = min(max(patience[0], one.end - one.start), patience[1])
            return bool(time <= one.end or self.logged(one.end, time) <= waited)

        found: list[Stretch] = []
        for spell in sorted(spells, key=lambda one: (one.sensor, one.start)):
            if found and found[-1].sensor == spell.sensor and goes_on(found[-1], spell.start):
                found[-1].spells.append(spell)
                found[-1].end = max(found[-1].end, spell.end)
            else:
                found.append(Stretch([spell], spell.start, spell.end))
        for one in found:
            one.lasts = goes_on(one, self.end)
        return found
