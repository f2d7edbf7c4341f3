"""Gather the rows that a method learns from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.evidence import Replacement
from anemo_pipeline.methods.method import Renewal, Sample, Training
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import DAY
from anemo_pipeline.windows.baseline import Period
from anemo_pipeline.windows.grid import Slot
from anemo_pipeline.windows.site_record import SiteRecord

# A window, and the period to take from it; None takes all of it.
Extract = tuple[Slot, Period | None]
WindowLoader = Callable[[Slot, Period | None], Window | None]


@dataclass(frozen=True)
class TrainingPlan:
    """Where a method's training rows are, before any is loaded."""

    baseline: Sequence[Extract]
    renewals: Sequence[tuple[Replacement, Sequence[Extract]]]
    scored: Sequence[Extract]

    def slots(self) -> list[Slot]:
        renewed = [extract for _, extracts in self.renewals for extract in extracts]
        return [slot for slot, _ in (*self.baseline, *renewed, *self.scored)]


def plan_training(method: AnyMethod, site: SiteRecord) -> TrainingPlan:
    def extracts(periods: Sequence[Period]) -> list[Extract]:
        return [(slot, p) for p in periods for slot in site.slots if p.reaches(slot)]

    length = site.settings.baseline.days_after_replacement * DAY
    renewals = [
        (change, extracts([Period(f"from {change.time}", ((change.time, change.time + length),))]))
        for change in (site.renewals if method.renews else ())
    ]
    baseline = extracts(site.baseline)
    in_baseline = {slot for slot, _ in baseline}
    closed = [slot for slot in site.slots if not slot.standalone][:-1]
    standalone = [slot for slot in site.slots if slot.standalone]
    scored: list[Extract] = []
    for slots, alone in ((closed, False), (standalone, True)):
        outside = [slot for slot in slots if slot not in in_baseline]
        wanted = method.scored_windows_to_learn_from(len(outside), alone)
        scored += [(slot, None) for slot in outside[:wanted]]
    return TrainingPlan(baseline, renewals, scored)


def window_loader(site: SiteRecord) -> WindowLoader:
    """Loads each extract once, however many methods learn from it."""
    return cache(
        lambda slot, period: site.window_within(slot, period) if period else site.window(slot)
    )


def gather_training(method: AnyMethod, plan: TrainingPlan, load: WindowLoader) -> Training:
    def samples(extracts: Sequence[Extract]) -> list[Sample]:
        return [
            sample
            for slot, period in extracts
            if (window := load(slot, period)) is not None
            for sample in _samples(method, window, period.name if period else slot.owner)
        ]

    renewals = [Renewal(one.sensor, one.time, samples(extracts)) for one, extracts in plan.renewals]
    return Training(samples(plan.baseline), renewals, samples(plan.scored))


def _samples(method: AnyMethod, window: Window, part: str) -> Iterator[Sample]:
    """Iced, stuck and dead rows never train a model."""
    for case in steps.cases(method, window.info):
        values = steps.kept_values(method, window, case)
        if not method.masks_unsound_values:
            sound = np.all([window.sound[name] for name in case.group.names], axis=0)
            values = values.take(sound[np.searchsorted(window.record.times, values.rows.times)])
        if len(values):
            yield Sample(case, values, part)
