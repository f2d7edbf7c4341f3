"""Every figure of an evaluation as a row of one shape, and the figures of the injected faults."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.evaluation.trials import NO_FAULT, Outcome


@dataclass(frozen=True)
class Measurement:
    """`value` rests on `count` windows, cases or rows. `sensor` is None for all of them."""

    method: str
    test: str
    sensor: str | None
    measure: str
    value: float
    count: int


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
