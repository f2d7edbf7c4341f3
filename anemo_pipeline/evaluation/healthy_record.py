"""A site's untouched record, examined once, as the ground into which faults are put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from anemo_pipeline.engine.in_memory import Models, examine, fit_models
from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.methods.evidence import Episode, WindowEvidence
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import Sensor
from anemo_pipeline.windows.site_record import SiteRecord


class Part(StrEnum):
    """Of the windows outside the baseline: the first half in time, the second, or all."""

    TUNING = "tuning"
    REPORT = "report"
    ALL = "all"


@dataclass(frozen=True, eq=False)
class HealthyRecord:
    """`windows` and `evidence` run from the record's start to the end of the part.

    `healthy` has, for the index of each window in the part, the anemometers that are taken
    as healthy there. The condition rules decide that, never a method or the verdict.
    `with_failure` lists the windows in which an anemometer has failed.
    """

    site: SiteRecord
    models: Models
    windows: Sequence[Window]
    evidence: Sequence[WindowEvidence]
    healthy: Mapping[int, frozenset[str]]
    with_failure: frozenset[int]

    @classmethod
    def of(cls, site: SiteRecord, part: Part = Part.ALL, suspects: Sequence[Episode] = ()) -> Self:
        """`suspects` is trouble known from other evidence. It is left out like a failure."""
        scored = scored_windows(site, part)
        models = fit_models(site)
        windows = [site.window(slot) for slot in site.slots[: max(scored, default=-1) + 1]]
        evidence = [examine(window, site.settings, models) for window in windows]
        episodes = [*judge_conditions(evidence, site.replacements).episodes, *suspects]
        healthy, with_failure = {}, set()
        for index in scored:
            window = windows[index]
            cups = {cup.name for cup in window.record.of_kind("anemometer")}
            failed = cups & {
                episode.sensor
                for episode in episodes
                if episode.kind != "icing"
                and episode.start < window.info.end
                and (episode.end is None or episode.end > window.info.start)
            }
            healthy[index] = frozenset(c for c in cups - failed if window.sound[c].mean() >= 0.5)
            if failed:
                with_failure.add(index)
        return cls(site, models, windows, evidence, healthy, frozenset(with_failure))

    @property
    def anemometers(self) -> list[Sensor]:
        by_name = {
            sensor.name: sensor
            for index, names in self.healthy.items()
            for sensor in self.windows[index].info.sensors
            if sensor.name in names
        }
        return [by_name[name] for name in sorted(by_name)]


def scored_windows(site: SiteRecord, part: Part) -> list[int]:
    """Indices into the site's slots. Standalone files have no 30 days to hold a fault."""
    outside = [
        index
        for index, slot in enumerate(site.slots)
        if not slot.standalone and not site.in_baseline(slot)
    ]
    half = len(outside) // 2
    return {Part.TUNING: outside[:half], Part.REPORT: outside[half:], Part.ALL: outside}[part]
