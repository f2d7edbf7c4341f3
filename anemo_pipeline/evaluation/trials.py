"""Put one fault into the record, and note what each method and the verdict say."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from anemo_pipeline.engine.in_memory import judge, with_ensemble
from anemo_pipeline.evaluation.faults import Fault, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.rerun import untouched
from anemo_pipeline.methods.evidence import Episode, Judgement, WindowEvidence
from anemo_pipeline.methods.results import Status
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import DAY, DAY_S, Sensor

VERDICT = "verdict"
NO_FAULT = "none"
# A window has enough wind for a verdict if a cup reads more than this for a day in all.
_ENOUGH_WIND_M_S = 4.0
_NAN = float("nan")


@dataclass(frozen=True)
class Answer:
    """What was said of one sensor in one window. `whole_array` if the method named no sensor."""

    status: Status = "insufficient_data"
    loss_pct: float = _NAN
    loss_low_pct: float = _NAN
    loss_high_pct: float = _NAN
    whole_array: bool = False

    @property
    def flagged(self) -> bool:
        return self.status in ("degraded", "failed")


@dataclass(eq=False)
class Outcome:
    """One method on one sensor in one case. The lists hold a value per window that has one.

    The days are infinite for a fault that was never found.
    """

    method: str
    fault: str
    sensor: str
    flagged: list[bool] = field(default_factory=list)
    undecided: list[bool] = field(default_factory=list)
    judged_in_wind: list[bool] = field(default_factory=list)
    neighbour_blamed: list[bool] = field(default_factory=list)
    loss_errors_pct: list[float] = field(default_factory=list)
    loss_in_interval: list[bool] = field(default_factory=list)
    onset_error_days: float = _NAN
    days_to_detect: float = _NAN

    def count(self, answer: Answer) -> None:
        self.flagged.append(answer.flagged)
        self.undecided.append(answer.status == "insufficient_data")


# By window index, then sensor.
Answers = Mapping[int, Mapping[str, Answer]]


def untouched_outcomes(record: HealthyRecord) -> list[Outcome]:
    """Whatever is flagged here is a false alarm, or a fault that nobody knew of."""
    judgement = judge(record.site, record.models, record.evidence)
    outcomes = []
    for method, answers in _answers(record, record.evidence, judgement, list(record.healthy)):
        for cup in record.anemometers:
            outcome = Outcome(method, NO_FAULT, cup.name)
            for index, said in answers.items():
                if cup.name in record.healthy[index]:
                    outcome.count(said.get(cup.name, Answer()))
                    if _enough_wind(record.windows[index], cup):
                        outcome.judged_in_wind.append(not outcome.undecided[-1])
            outcomes.append(outcome)
    return outcomes


def _enough_wind(window: Window, cup: Sensor) -> bool:
    windy = window.sound[cup.name] & (window.record.channel(cup) > _ENOUGH_WIND_M_S)
    return bool(windy.sum() * window.info.interval_s >= DAY_S)


def try_fault(record: HealthyRecord, fault: Fault) -> list[Outcome]:
    """Rates count the windows that lie wholly within the fault. Nothing later is looked at."""
    faulty = [
        index
        for index, window in enumerate(record.windows)
        if window.info.start < fault.end and window.info.end > fault.start
    ]
    before = untouched(record, record.windows[faulty[-1]].info.end)
    after = before.with_rows(inject(record.whole, fault), fault.start, every_method=True)
    evidence, judgement = after.evidence, after.judgement
    outcomes = []
    for method, answers in _answers(record, evidence, judgement, faulty):
        for sensor in fault.sensors:
            outcome = Outcome(method, fault.type.name, sensor)
            for index, said in answers.items():
                window = evidence[index].window
                if fault.start <= window.start and window.end <= fault.end:
                    neighbours = record.healthy[index] - set(fault.sensors)
                    _score_window(outcome, said, neighbours, after.true_loss_pct(sensor, window))
            episodes = judgement.episodes if method == VERDICT else ()
            _time(outcome, fault, answers, evidence, episodes)
            outcomes.append(outcome)
    return [outcome for outcome in outcomes if outcome.flagged]


def _score_window(
    outcome: Outcome, said: Mapping[str, Answer], neighbours: frozenset[str], true_loss: float
) -> None:
    answer = said.get(outcome.sensor, Answer())
    outcome.count(answer)
    if not answer.whole_array:
        outcome.neighbour_blamed.append(any(said.get(n, Answer()).flagged for n in neighbours))
    if answer.status == "degraded" and np.isfinite(answer.loss_pct - true_loss):
        outcome.loss_errors_pct.append(abs(answer.loss_pct - true_loss))
        if np.isfinite(answer.loss_low_pct):
            outcome.loss_in_interval.append(
                answer.loss_low_pct <= true_loss <= answer.loss_high_pct
            )


def _time(
    outcome: Outcome,
    fault: Fault,
    answers: Answers,
    evidence: Sequence[WindowEvidence],
    episodes: Sequence[Episode],
) -> None:
    """The onset is that of the first episode, or else of the first flagged window."""
    flagged = [
        evidence[index].window
        for index, said in answers.items()
        if said.get(outcome.sensor, Answer()).flagged
    ]
    if not flagged:
        outcome.onset_error_days = outcome.days_to_detect = float("inf")
        return
    starts = [
        episode.start
        for episode in episodes
        if episode.sensor == outcome.sensor
        and episode.kind != "icing"
        and (episode.end is None or episode.end > fault.start)
    ]
    outcome.onset_error_days = float(abs(min(starts, default=flagged[0].start) - fault.start) / DAY)
    outcome.days_to_detect = float((flagged[0].end - fault.start) / DAY)


def _answers(
    record: HealthyRecord,
    evidence: Sequence[WindowEvidence],
    judgement: Judgement,
    indices: Sequence[int],
) -> Iterator[tuple[str, Answers]]:
    index_at = {evidence[index].window.start: index for index in indices}
    verdicts: dict[int, dict[str, Answer]] = {index: {} for index in indices}
    for one in judgement.verdicts:
        if one.window.start in index_at:
            answer = Answer(one.status, one.loss_pct, one.loss_low_pct, one.loss_high_pct)
            verdicts[index_at[one.window.start]][one.sensor] = answer
    yield VERDICT, verdicts
    evidence = with_ensemble(record.site, record.models, evidence)
    for method in record.site.settings.labellers():
        if any(method.name in evidence[index].labels for index in indices):
            said = {index: _labelled(evidence[index], method.name) for index in indices}
            # Beside a sensor that has really failed, a label on the whole array proves nothing.
            spoilt = {
                index
                for index in record.with_failure.intersection(indices)
                if any(answer.whole_array for answer in said[index].values())
            }
            yield method.name, {index: said[index] for index in indices if index not in spoilt}


def _labelled(found: WindowEvidence, method: str) -> dict[str, Answer]:
    """A label that names no sensor stands for every anemometer that has none of its own."""
    labels = {label.sensor: label for label in found.labels.get(method, ())}
    return {
        sensor.name: Answer(label.status, label.loss_pct, whole_array=label.sensor is None)
        for sensor in found.window.sensors
        if (label := labels.get(sensor.name, labels.get(None))) is not None
    }
