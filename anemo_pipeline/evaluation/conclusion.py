"""What a site can detect, in plain words."""

from collections.abc import Sequence
from itertools import takewhile

from anemo_pipeline.evaluation.faults import FaultType
from anemo_pipeline.evaluation.measures import ALL_TESTS, Measurement, select
from anemo_pipeline.evaluation.trials import NO_FAULT, VERDICT

_RELIABLE_PCT = 80.0


def conclusion(measurements: Sequence[Measurement], types: Sequence[FaultType]) -> list[str]:
    """Sentences on the verdict; `types` are the faults that were tried."""

    def value(test: str, measure: str = "flagged_pct") -> float:
        found = select(measurements, VERDICT, test, measure)
        return float("nan") if found is None else found.value

    sentences = []
    losses = sorted((kind for kind in types if kind.shape == "loss"), key=lambda kind: kind.size)
    missed = [kind for kind in types if not value(kind.name) >= _RELIABLE_PCT]
    # A small loss counts only if every larger one is found too.
    reliable = [k for place, k in enumerate(losses) if not set(losses[place:]) & set(missed)]
    if reliable:
        name = reliable[0].name
        sentences.append(
            f"Anemo finds a steady loss of {reliable[0].size:g} % or more here: it flags "
            f"{value(name):.0f} % of the windows at that size, typically "
            f"{value(name, 'days_to_detect'):.0f} days after the loss begins."
        )
    elif losses:
        sentences.append(
            f"No steady loss up to {losses[-1].size:g} % is found reliably here. A longer "
            "baseline, a working vane or a second anemometer at each height would help."
        )
    if missed:
        shares = ", ".join(f"{kind.name} ({value(kind.name):.0f} %)" for kind in missed)
        sentences.append(f"Found in under {_RELIABLE_PCT:.0f} % of windows: {shares}.")
    if false_alarms := select(measurements, VERDICT, NO_FAULT, "flagged_pct"):
        count = round(false_alarms.value * false_alarms.count / 100)
        sentences.append(
            f"With no fault put in, it flags {count} of {false_alarms.count} windows"
            + (": false alarms, or faults that the record already holds." if count else ".")
        )
    return sentences


def on_friction(measurements: Sequence[Measurement], types: Sequence[FaultType]) -> list[str]:
    """The least stall speed that is found reliably, as are all that are higher."""
    stalls = sorted((kind for kind in types if kind.shape == "friction"), key=lambda k: -k.size)
    found = ((kind, select(measurements, VERDICT, kind.name, "flagged_pct")) for kind in stalls)
    shares = [(kind.size, one.value if one else 0.0) for kind, one in found]
    if not shares:
        return []
    if reliable := list(takewhile(lambda one: one[1] >= _RELIABLE_PCT, shares)):
        stall, share = reliable[-1]
        return [
            f"It finds a worn bearing that stalls at {stall:g} m/s or more here, in {share:.0f} % "
            "of the windows."
        ]
    return [
        f"No worn bearing with a stall speed of up to {shares[0][0]:g} m/s is found reliably here."
    ]


def on_events(measurements: Sequence[Measurement]) -> list[str]:
    """Sentences on the events that were put in, if any."""
    dated = {m.test: m for m in measurements if m.measure == "named_and_dated_pct"}
    if not (overall := dated.pop(ALL_TESTS, None)):
        return []
    sentences = [
        f"Of {overall.count} events that are no wear, such as a turned vane, it names and dates "
        f"{round(overall.value * overall.count / 100)}."
    ]
    if missed := [test for test, found in dated.items() if found.value < 50]:
        sentences.append(f"Mostly missed: {'; '.join(missed)}.")
    return sentences
