"""The verdict on a record up to some time, and again with some of its rows changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from anemo_pipeline.engine.in_memory import examine, judge
from anemo_pipeline.evaluation.faults import true_loss_pct
from anemo_pipeline.evaluation.healthy_record import HealthyRecord, for_the_verdict
from anemo_pipeline.methods.evidence import Episode, Event, Judgement, Verdict, WindowEvidence
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY, Record

# An event that the untouched record shows too may be dated this differently in a changed one.
_SAME_EVENT = 10 * DAY


@dataclass(frozen=True, eq=False)
class Rerun:
    """`evidence` is that of the windows of `rows` that have ended by `end`."""

    record: HealthyRecord
    rows: Record
    evidence: Sequence[WindowEvidence]
    end: np.datetime64

    @cached_property
    def judgement(self) -> Judgement:
        return judge(self.record.site, self.record.models, self.evidence)

    def with_rows(self, rows: Record, since: np.datetime64, every_method: bool = False) -> Self:
        """`rows` has the same times, and differs from `since` on. The models stay as they are."""
        settings = self.record.site.settings
        fitted = all(one.name in self.record.models for one in settings.active_methods())
        if not (every_method and fitted):
            settings = for_the_verdict(settings)
        evidence = list(self.evidence)
        for index, window in enumerate(self.record.windows[: len(evidence)]):
            if window.info.end > since:
                first = int(np.searchsorted(rows.times, window.info.first_time))
                piece = rows.take(slice(first, first + len(window.record))).without_empty_channels()
                window = replace(window, info=replace(window.info, sensors=piece.sensors))
                evidence[index] = examine(window, settings, self.record.models, piece)
        return replace(self, rows=rows, evidence=evidence)

    def verdicts(self, sensor: str, since: np.datetime64) -> list[Verdict]:
        """Of the windows that lie wholly after `since`."""
        verdicts = self.judgement.verdicts
        return [one for one in verdicts if one.sensor == sensor and one.window.start >= since]

    def true_loss_pct(self, sensor: str, window: WindowInfo) -> float:
        """What the changed rows lack of the untouched ones."""
        rows = slice(*np.searchsorted(self.rows.times, np.array([window.start, window.end])))
        speeds = (one.channels[sensor, "mean"][rows] for one in (self.record.whole, self.rows))
        return true_loss_pct(*speeds)

    def flagged(self, sensor: str, since: np.datetime64) -> list[bool]:
        return [one.status in ("degraded", "failed") for one in self.verdicts(sensor, since)]

    def cup_episodes(self, since: np.datetime64) -> list[Episode]:
        """Accusations that reach past `since`, of anemometers that are healthy from then on."""
        healthy = self.record.healthy_throughout(since, self.end)
        cups = {sensor.name for sensor in healthy if sensor.kind == "anemometer"}
        return [
            one
            for one in self.judgement.episodes
            if one.kind != "icing" and one.sensor in cups and (one.end is None or one.end > since)
        ]

    def cup_episodes_beyond(self, other: Self, since: np.datetime64) -> list[Episode]:
        """Each of the other's episodes accounts for one here, of its sensor and kind."""
        known = [(one.sensor, one.kind) for one in other.cup_episodes(since)]
        new = []
        for one in self.cup_episodes(since):
            if (one.sensor, one.kind) in known:
                known.remove((one.sensor, one.kind))
            else:
                new.append(one)
        return new

    def events_beyond(self, other: Self) -> list[Event]:
        return [
            one
            for one in self.judgement.events
            if not any(
                (one.kind, one.sensor) == (known.kind, known.sensor)
                and abs(one.start - known.start) <= _SAME_EVENT
                for known in other.judgement.events
            )
        ]


def untouched(record: HealthyRecord, end: np.datetime64) -> Rerun:
    evidence = [found for found in record.evidence if found.window.end <= end]
    return Rerun(record, record.whole, evidence, end)
