"""Wear of every shape that goes on to the end of the record: one fault should be one episode."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.evaluation.faults import Fault, FaultType, Shape, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.measures import Trial
from anemo_pipeline.evaluation.rerun import Rerun, untouched
from anemo_pipeline.methods.evidence import Episode
from anemo_pipeline.record import DAY

# The name of each shape, and sizes that take 2 % or more from an ordinary mean wind.
LASTING: dict[Shape, tuple[str, float, float]] = {
    "loss": ("step", 2, 6),
    "gain": ("step up", 2, 6),
    "drift": ("drift", 3, 8),
    "offset": ("drag at low speed", 0.2, 0.5),
    "on_off": ("on and off", 4, 12),
}
_SHAPES = {"loss": "step", "gain": "step", "drift": "drift", "offset": "drag", "on_off": "on_off"}


def plan_lasting(
    record: HealthyRecord, cases: int, seed: int, length: np.timedelta64
) -> list[Fault]:
    """`cases` of each shape. The mast's anemometers take turns."""
    cups = [cup.name for cup in record.anemometers if not cup.turbine]
    onsets = [(cup, times) for cup in cups if len(times := record.onsets(cup, length))]
    faults = []
    for place, (shape, (_, smallest, largest)) in enumerate(LASTING.items() if onsets else ()):
        random = record.generator(seed, place)
        order = random.permutation(len(onsets))
        for case in range(cases):
            cup, times = onsets[order[case % len(order)]]
            start = times[random.integers(len(times))]
            kind = FaultType(shape, random.uniform(smallest, largest))
            faults.append(Fault(kind, (cup,), start, start + length, int(random.integers(2**32))))
    return faults


def _holds(episode: Episode, after: Rerun, sensor: str) -> bool:
    assert episode.loss_since is not None
    end = after.end if episode.end is None else episode.end
    true = after.true_loss_pct(
        sensor, replace(after.evidence[-1].window, start=episode.loss_since, end=end)
    )
    return episode.loss_low_pct <= true <= episode.loss_high_pct


def try_lasting(record: HealthyRecord, fault: Fault) -> Trial:
    (sensor,) = fault.sensors
    before = untouched(record, fault.end)
    after = before.with_rows(inject(record.whole, fault), fault.start)
    own = [one for one in after.cup_episodes(fault.start) if one.sensor == sensor]
    others = [one for one in after.cup_episodes_beyond(before, fault.start) if one.sensor != sensor]
    events = after.events_beyond(before)
    # A sudden loss of one share of every speed is also what a wrong slope gives.
    wrong = [one for one in events if (one.kind, one.sensor) != ("calibration_changed", sensor)]
    values: dict[str, Sequence[float]] = {
        "one_episode_pct": [len(own) == 1],
        "no_episode_pct": [not own],
        "flagged_pct": after.flagged(sensor, fault.start),
        "false_episodes": [len(others)],
        "wrongly_named_pct": [bool(wrong)],
        "called_calibration_pct": [len(events) > len(wrong)],
        "shape_right_pct": [one.shape == _SHAPES[fault.type.shape] for one in own[-1:]],
        "onset_error_days": [float(abs(one.start - fault.start) / DAY) for one in own[:1]],
        "loss_error_points": [],
        "loss_in_interval_pct": [_holds(one, after, sensor) for one in own[-1:] if one.loss_since],
    }
    for last in after.verdicts(sensor, fault.start)[-1:]:
        error = abs(last.loss_pct - after.true_loss_pct(sensor, last.window))
        if last.status == "degraded" and np.isfinite(error):
            values["loss_error_points"] = [error]
    return Trial(LASTING[fault.type.shape][0], fault, values, events, [*own, *others])
