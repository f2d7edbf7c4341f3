"""Every figure of an evaluation as a row of one shape, and the figures of the injected faults."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT, Outcome
from anemo_pipeline.methods.evidence import Episode, Event

ALL_TESTS = "all"


@dataclass(frozen=True)
class Measurement:
    """`value` rests on `count` windows, cases or rows. `sensor` is None for all of them."""

    method: str
    test: str
    sensor: str | None
    measure: str
    value: float
    count: int


@dataclass(frozen=True, eq=False)
class Trial:
    """One case: what was put in, the values of each measure, and what was said in answer."""

    test: str
    injected: object
    values: Mapping[str, Sequence[float]]
    events: Sequence[Event]
    episodes: Sequence[Episode]


def summarise_trials(trials: Sequence[Trial]) -> list[Measurement]:
    """For each test and for all together: the median of an error, and the mean of the rest."""
    pooled: dict[tuple[str, str], list[float]] = defaultdict(list)
    for test, trial in [*((one.test, one) for one in trials), *((ALL_TESTS, t) for t in trials)]:
        for measure, values in trial.values.items():
            pooled[test, measure] += values
    return [
        Measurement(VERDICT, test, None, measure, _typical(measure, values), len(values))
        for (test, measure), values in pooled.items()
        if values
    ]


def _typical(measure: str, values: Sequence[float]) -> float:
    if "_error_" in measure:
        return float(np.median(values))
    return float(np.mean(values)) * (100 if measure.endswith("_pct") else 1)


def summarise(outcomes: Iterable[Outcome]) -> list[Measurement]:
    """For each method and fault: over all sensors, and for each one."""
    groups: dict[tuple[str, str, str | None], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        for sensor in (None, outcome.sensor):
            groups[outcome.method, outcome.fault, sensor].append(outcome)
    return [
        Measurement(method, fault, sensor, *figure)
        for (method, fault, sensor), group in groups.items()
        for figure in _figures(group, fault)
    ]


def select(
    measurements: Iterable[Measurement],
    method: str,
    test: str,
    measure: str,
    sensor: str | None = None,
) -> Measurement | None:
    wanted = (method, test, measure, sensor)
    return next(
        (m for m in measurements if (m.method, m.test, m.measure, m.sensor) == wanted), None
    )


def _figures(group: Sequence[Outcome], fault: str) -> Iterator[tuple[str, float, int]]:
    shares = {
        "flagged_pct": [value for one in group for value in one.flagged],
        "insufficient_data_pct": [value for one in group for value in one.undecided],
        "judged_in_wind_pct": [value for one in group for value in one.judged_in_wind],
        "neighbour_blamed_pct": [value for one in group for value in one.neighbour_blamed],
        "loss_in_interval_pct": [value for one in group for value in one.loss_in_interval],
    }
    medians = {"loss_error_points": [value for one in group for value in one.loss_errors_pct]}
    if fault != NO_FAULT:
        medians["onset_error_days"] = [one.onset_error_days for one in group]
        medians["days_to_detect"] = [one.days_to_detect for one in group]
    for measure, hits in shares.items():
        if hits:
            yield measure, 100 * sum(hits) / len(hits), len(hits)
    for measure, values in medians.items():
        if values:
            yield measure, float(np.median(values)), len(values)
