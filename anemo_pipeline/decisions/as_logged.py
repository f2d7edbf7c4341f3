"""Cleaning files go by the raw files' columns and stamps, which may differ from the record's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from anemo_pipeline.decisions.decision import Decision, Decisions
from anemo_pipeline.ingest.setups import Period, Setup, Stretch, joined, periods_by_sensor
from anemo_pipeline.record import at_second
from anemo_pipeline.spans import FOREVER

_ALWAYS = np.datetime64("0001-01-01", "s")


class _Use(NamedTuple):
    """When a name stood for a sensor, on the record's clock. A sensor of None is all of them."""

    sensor: str | None
    start: np.datetime64 = _ALWAYS
    end: np.datetime64 = FOREVER
    stamp_offset_s: int = 0


class LoggedNames:
    """Each sensor goes by its mean column, and by its own name where that does not begin it."""

    def __init__(self, sensors: Sequence[str], stretches: Iterable[Stretch]) -> None:
        periods = periods_by_sensor(stretches)
        self._uses: dict[str | None, list[_Use]] = defaultdict(list)
        for sensor in sensors:
            for setup, use in _uses(sensor, periods.get(sensor, ())):
                column = next(iter(setup.columns), sensor)
                for name in [column] if column.startswith(sensor) else [column, sensor]:
                    self._uses[name].append(use)
            if sensor not in periods:
                self._uses[sensor].append(_Use(sensor))
        earliest = min(periods.values(), key=lambda own: own[0].start_s, default=())
        self._uses[None] = [use for _, use in _uses(None, earliest)] or [_Use(None)]

    @property
    def names(self) -> list[str]:
        return [name for name in self._uses if name is not None]

    def on_record(self, decisions: Decisions) -> Decisions:
        pieces = (piece for one in decisions.listed for piece in self._pieces(one))
        return Decisions(tuple(dict.fromkeys(pieces)), decisions.wrong)

    def _pieces(self, decision: Decision) -> Iterator[Decision]:
        for use in self._uses[decision.sensor]:
            offset = np.timedelta64(use.stamp_offset_s, "s")
            start = max(decision.start - offset, use.start)
            end = min(FOREVER if decision.end == FOREVER else decision.end - offset, use.end)
            if start < end:
                yield replace(decision, sensor=use.sensor, start=start, end=end)


def _uses(sensor: str | None, periods: Sequence[Period]) -> Iterator[tuple[Setup, _Use]]:
    alike = joined(periods, lambda setup: (sensor and setup.columns[:1], setup.stamp_offset_s))
    for number, (setup, start_s, end_s) in enumerate(alike):
        start = at_second(start_s) if number else _ALWAYS
        end = FOREVER if end_s is None else at_second(end_s)
        yield setup, _Use(sensor, start, end, setup.stamp_offset_s)
