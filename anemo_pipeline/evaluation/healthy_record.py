"""A site's untouched record, examined once, as the ground into which faults are put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np

from anemo_pipeline.engine.in_memory import Models, examine, fit_models
from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.methods.evidence import Episode, WindowEvidence
from anemo_pipeline.methods.window import WINDOW_LENGTH, Window
from anemo_pipeline.record import Record, Sensor, TimeArray
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

_EPOCH = np.datetime64(0, "s")


class Part(StrEnum):
    """Of the windows outside the baseline: the first half in time, the second, or all."""

    TUNING = "tuning"
    REPORT = "report"
    ALL = "all"


@dataclass(frozen=True, eq=False)
class HealthyRecord:
    """`windows` and `evidence` run from the record's start to the end of the part.

    `healthy` has, for the index of each window in the part, the anemometers that are taken
    as healthy there, and `healthy_vanes` the vanes. Never a method or the verdict decides that.
    `with_failure` lists the windows in which an anemometer has failed.
    """

    site: SiteRecord
    models: Models
    windows: Sequence[Window]
    evidence: Sequence[WindowEvidence]
    healthy: Mapping[int, frozenset[str]]
    with_failure: frozenset[int]
    healthy_vanes: Mapping[int, frozenset[str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        site: SiteRecord,
        part: Part = Part.ALL,
        suspects: Sequence[Episode] = (),
        all_known: bool = False,
        verdict_only: bool = False,
    ) -> Self:
        """`suspects` is trouble known from other evidence. It is left out like a failure.

        With `all_known` nothing else is, so that any other failure counts as a false alarm.
        `verdict_only` saves fitting and scoring the methods that have no part in it.
        """
        scored = scored_windows(site, part)
        settings = for_the_verdict(site.settings) if verdict_only else site.settings
        models = fit_models(site, site.settings.members if verdict_only else None)
        windows = [site.window(slot) for slot in site.slots[: max(scored, default=-1) + 1]]
        evidence = [examine(window, settings, models) for window in windows]
        found = () if all_known else judge_conditions(evidence, site.replacements).episodes
        healthy, vanes, with_failure = {}, {}, set()
        for index in scored:
            window = windows[index]
            cups = {cup.name for cup in window.record.of_kind("anemometer")}
            failed = {
                episode.sensor
                for episode in (*found, *suspects)
                if episode.kind != "icing"
                and episode.start < window.info.end
                and (episode.end is None or episode.end > window.info.start)
            }
            sound = {name for name, rows in window.sound.items() if rows.mean() >= 0.5} - failed
            healthy[index] = frozenset(cups & sound)
            vanes[index] = frozenset({vane.name for vane in window.record.of_kind("vane")} & sound)
            if failed & cups:
                with_failure.add(index)
        return cls(site, models, windows, evidence, healthy, frozenset(with_failure), vanes)

    @property
    def anemometers(self) -> list[Sensor]:
        by_name = {
            sensor.name: sensor
            for index, names in self.healthy.items()
            for sensor in self.windows[index].info.sensors
            if sensor.name in names
        }
        return [by_name[name] for name in sorted(by_name)]

    @cached_property
    def whole(self) -> Record:
        return joined([window.record for window in self.windows])

    def generator(self, *seeds: int) -> np.random.Generator:
        """With the record's start mixed in, so that one seed gives each site its own sizes."""
        return np.random.default_rng([*seeds, abs(int(self.whole.times[0].astype(np.int64)))])

    def onsets(self, cup: str, length: np.timedelta64) -> TimeArray:
        """The times of rows from which the cup is healthy in every window that `length` reaches."""
        healthy = [self.windows[i].record.times for i, cups in self.healthy.items() if cup in cups]
        if not healthy:
            return np.array([], dtype="datetime64[s]")
        times = np.concatenate(healthy)
        # Places on the 5-day grid, so that a gap or a failure leaves a hole.
        first, last = ((edge - _EPOCH) // WINDOW_LENGTH for edge in (times, times + length))
        grid = np.unique(first)
        reached = np.searchsorted(grid, last, side="right") - np.searchsorted(grid, first)
        return np.asarray(times[(reached == last - first + 1) & (times + length <= times[-1])])

    def healthy_throughout(self, start: np.datetime64, end: np.datetime64) -> list[Sensor]:
        """The anemometers and vanes that are healthy in every window between these times."""
        sets = [
            cups | self.healthy_vanes.get(index, frozenset())
            for index, cups in self.healthy.items()
            if self.windows[index].info.start < end and self.windows[index].info.end > start
        ]
        return [s for s in self.whole.sensors if sets and all(s.name in one for one in sets)]


def joined(records: Sequence[Record]) -> Record:
    """Consecutive records as one."""
    sensors = {sensor.name: sensor for record in records for sensor in record.sensors}
    channels = {
        (name, statistic): np.concatenate([r.channel(sensors[name], statistic) for r in records])
        for name, statistic in sorted({key for record in records for key in record.channels})
    }
    times = np.concatenate([record.times for record in records])
    return Record(times, tuple(sensors[name] for name in sorted(sensors)), channels)


def for_the_verdict(settings: SiteSettings) -> SiteSettings:
    """For examining windows. The methods matter only where they stand in for the diagnosis."""
    return settings.model_copy(update={"methods": ()}) if settings.members else settings


def scored_windows(site: SiteRecord, part: Part) -> list[int]:
    """Indices into the site's slots. Standalone files have no 30 days to hold a fault."""
    outside = [
        index
        for index, slot in enumerate(site.slots)
        if not slot.standalone and not site.in_baseline(slot)
    ]
    half = len(outside) // 2
    return {Part.TUNING: outside[:half], Part.REPORT: outside[half:], Part.ALL: outside}[part]
