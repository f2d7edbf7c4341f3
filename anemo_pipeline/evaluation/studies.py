"""Every study that one site's record allows."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from anemo_pipeline.evaluation.change_placement import plan_changes
from anemo_pipeline.evaluation.change_trials import try_changes
from anemo_pipeline.evaluation.conclusion import conclusion, on_events, on_friction
from anemo_pipeline.evaluation.faults import FaultType
from anemo_pipeline.evaluation.healthy_record import HealthyRecord, Part, scored_windows
from anemo_pipeline.evaluation.lasting import plan_lasting, try_lasting
from anemo_pipeline.evaluation.measures import Measurement, summarise, summarise_trials
from anemo_pipeline.evaluation.placement import FAULT_DAYS, plan_faults
from anemo_pipeline.evaluation.reconstruction import measure_reconstruction
from anemo_pipeline.evaluation.trials import try_fault, untouched_outcomes
from anemo_pipeline.methods.evidence import Episode
from anemo_pipeline.record import DAY
from anemo_pipeline.windows.site_record import SiteRecord

# Passes cases through, and may show progress.
Tracker = Callable[[Sequence[Any]], Iterable[Any]]
# As multiples of a fault's days: how long the record is followed after each begins.
EVENT_SPAN, LASTING_SPAN = 2, 3


class Study(StrEnum):
    INJECTED_FAULTS = "injected_faults"
    LASTING_WEAR = "lasting_wear"
    EVENTS = "events"
    RECONSTRUCTION = "reconstruction"
    CLEANING_FILE = "cleaning_file"
    CHALLENGE = "challenge"
    FARM_MODELS = "farm_models"


@dataclass(frozen=True)
class Plan:
    """`cases` of each type of fault; `types` None takes those that suit each anemometer.

    `events` adds lasting wear, and the changes to a mast that are no wear: half as many of each,
    as they are followed for longer.
    """

    part: Part = Part.ALL
    cases: int = 6
    seed: int = 0
    days: int = FAULT_DAYS
    types: Sequence[FaultType] | None = None
    suspects: Sequence[Episode] = ()
    events: bool = False


@dataclass(eq=False)
class Evaluation:
    """`notes` say how to read the figures, and `conclusion` what they mean."""

    studies: dict[Study, list[Measurement]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    conclusion: list[str] = field(default_factory=list)


def evaluate_with_faults(site: SiteRecord, plan: Plan, track: Tracker = iter) -> Evaluation:
    """Empty where the record has no room for a fault. Those given one are also reconstructed."""
    if not scored_windows(site, plan.part):
        return Evaluation()
    record = HealthyRecord.of(site, plan.part, plan.suspects)
    faults = plan_faults(record, plan.cases, plan.seed, plan.types, plan.days)
    if not faults:
        return Evaluation()
    outcomes = untouched_outcomes(record)
    for fault in track(faults):
        outcomes += try_fault(record, fault)
    injected = summarise(outcomes)
    tried = {fault.sensors[0] for fault in faults}
    rebuilt = [
        measurement
        for cup in record.anemometers
        if cup.name in tried
        for measurement in measure_reconstruction(record, cup)
    ]
    diagnosed = _diagnosis_studies(record, plan, track) if plan.events else {}
    notes, types = _notes(record, plan, len(tried)), list(dict.fromkeys(f.type for f in faults))
    if plan.events and Study.EVENTS not in diagnosed:
        notes.append(
            f"No event was tried: that needs two anemometers with {EVENT_SPAN * plan.days} sound "
            "days after the baseline. A lower --days needs fewer."
        )
    return Evaluation(
        {Study.INJECTED_FAULTS: injected, **diagnosed, Study.RECONSTRUCTION: rebuilt},
        notes,
        conclusion(injected, types)
        + on_events(diagnosed.get(Study.EVENTS, []))
        + on_friction(injected, types),
    )


def _diagnosis_studies(
    record: HealthyRecord, plan: Plan, track: Tracker
) -> dict[Study, list[Measurement]]:
    cases = math.ceil(plan.cases / 2)
    faults = plan_lasting(record, cases, plan.seed, LASTING_SPAN * plan.days * DAY)
    length = EVENT_SPAN * plan.days * DAY
    changes = plan_changes(record, cases, plan.seed, length)
    trials = {
        Study.LASTING_WEAR: [try_lasting(record, fault) for fault in track(faults)],
        Study.EVENTS: try_changes(record, track(changes), length),
    }
    return {study: summarise_trials(some) for study, some in trials.items() if some}


def _notes(record: HealthyRecord, plan: Plan, tried: int) -> list[str]:
    first, last = (record.windows[pick(record.healthy)].info for pick in (min, max))
    start, end = (time.astype("datetime64[D]") for time in (first.first_time, last.last_time))
    notes = [
        f"Faults of {plan.days} days, {plan.cases} of each type, were put into {tried} of "
        f"{len(record.anemometers)} anemometers between {start} and {end} (seed {plan.seed}).",
        "n counts one anemometer's 5-day windows. Too little data counts as a miss.",
    ]
    on_arrays = {
        method
        for index in record.healthy
        for method, labels in record.evidence[index].labels.items()
        if any(label.sensor is None for label in labels)
    }
    if on_arrays:
        notes.append(
            f"Labels of {', '.join(sorted(on_arrays))} name no sensor: each counts for every "
            "anemometer, and windows in which one has really failed are left out."
        )
    return notes
