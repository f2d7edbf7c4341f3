"""Where in a record the faults go."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.evaluation.faults import MAST_FAULTS, TURBINE_FAULTS, Fault, FaultType
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.record import DAY, Sensor, has_cups

FAULT_DAYS = 30


def plan_faults(
    record: HealthyRecord,
    cases: int,
    seed: int,
    types: Sequence[FaultType] | None = None,
    days: int = FAULT_DAYS,
) -> list[Fault]:
    """`cases` faults of each type, or none where the record has no room.

    The anemometers take turns, and each one's onsets are spread over the record. Every type
    gets the same sensors and onsets, so that types differ by nothing but the fault.
    """
    length = days * DAY
    onsets = {cup: record.onsets(cup.name, length) for cup in record.anemometers}
    cups = [cup for cup, times in onsets.items() if len(times)]
    if not cups:
        return []
    generator = np.random.default_rng(seed)
    cups = [cups[place] for place in generator.permutation(len(cups))]
    faults = []
    for place, cup in enumerate(cups):
        turns = len(range(place, cases, len(cups)))
        for turn in range(turns):
            start = onsets[cup][int((turn + generator.random()) / turns * len(onsets[cup]))]
            partners = [other for other in cups if other != cup and start in onsets[other]]
            spell_seed = int(generator.integers(2**32))
            held_m_s = _reading_at(record, cup, start)
            faults += [
                Fault(kind, sensors, start, start + length, spell_seed, held_m_s)
                for kind in types or (TURBINE_FAULTS if cup.turbine else MAST_FAULTS)
                if (sensors := _victims(kind, cup, partners))
            ]
    return faults


def _victims(kind: FaultType, cup: Sensor, others: Sequence[Sensor]) -> tuple[str, ...]:
    """The second of two is the nearest in height: the hardest case, both of a pair."""
    if kind.shape == "friction" and not has_cups(cup):
        return ()
    if kind.shape != "two_sensors":
        return (cup.name,)
    alike = [other for other in others if (other.turbine is None) == (cup.turbine is None)]
    if len(alike) < 2:
        return ()
    nearest = min(alike, key=lambda other: abs((other.height_m or 0) - (cup.height_m or 0)))
    return (cup.name, nearest.name)


def _reading_at(record: HealthyRecord, cup: Sensor, time: np.datetime64) -> float:
    window = next(window for window in record.windows if time < window.info.end)
    sound = window.sound[cup.name]
    nearest = np.abs(window.record.times[sound] - time).argmin()
    return float(window.record.channel(cup)[sound][nearest])
