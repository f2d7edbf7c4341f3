"""The verdict where the ensemble has nothing to say: a vote of the other methods."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from anemo_pipeline.methods.ensemble.methods import Ensemble, SectorRatio
from anemo_pipeline.methods.evidence import Episode, Verdict, WindowEvidence

# `weibull` learns from later windows, and `shear_profile` flags half of all healthy ones.
_WITHOUT_A_SAY = (Ensemble.name, SectorRatio.name, "weibull", "shear_profile")


def vote(found: WindowEvidence, sensor: str, because: str) -> Verdict | None:
    """Degraded if half of the methods that judge the sensor say so; None if none judges it."""
    labels = {
        method: label
        for method, given in found.labels.items()
        for label in given
        if method not in _WITHOUT_A_SAY
        and label.status != "insufficient_data"
        and label.sensor in (sensor, None)
    }
    named = {method: label for method, label in labels.items() if label.sensor is not None}
    against = sorted(method for method, label in named.items() if label.status != "healthy")
    preface = f"{because}, so this rests on the other methods"
    if against and 2 * len(against) >= len(named):
        losses = [loss for method in against if np.isfinite(loss := named[method].loss_pct)]
        loss = float(np.median(losses)) if losses else np.nan
        reason = f"{preface}: flagged by {', '.join(against)}."
        return Verdict(found.window, sensor, "degraded", reason, loss)
    passed = sorted(method for method, label in labels.items() if label.status == "healthy")
    if passed and (named or len(passed) == len(labels)):
        return Verdict(
            found.window, sensor, "healthy", f"{preface}: passed by {', '.join(passed)}."
        )
    if labels:
        reason = f"{preface}, which find a fault in the array but name no sensor."
        return Verdict(found.window, sensor, "insufficient_data", reason)
    return None


def whole_window_episodes(verdicts: Sequence[Verdict]) -> Iterator[Episode]:
    """Runs of degraded verdicts, which must be in order of time."""
    decided = [verdict for verdict in verdicts if verdict.status != "insufficient_data"]

    def whose(verdict: Verdict) -> tuple[str, str]:
        return verdict.sensor, verdict.window.file if verdict.window.standalone else ""

    for (sensor, file), group in groupby(sorted(decided, key=whose), whose):
        own = list(group)
        for status, members in groupby(own, lambda verdict: verdict.status):
            run = list(members)
            if status == "degraded":
                end = None if run[-1] is own[-1] and not file else run[-1].window.end
                loss = float(np.mean([verdict.loss_pct for verdict in run]))
                start = run[0].window.first_time
                yield Episode(
                    sensor, "degraded", start, end, run[0].reason, loss, file=file or None
                )
