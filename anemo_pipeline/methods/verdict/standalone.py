"""A PHM-layout file has no past, so it is judged by the ensemble's figures for it alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis.assessment import witnesses_in
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.diagnosis.state import Assessment, Outcome
from anemo_pipeline.methods.diagnosis.trace import CLEARLY, Trace
from anemo_pipeline.methods.ensemble.methods import Ensemble
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.methods.evidence import Episode, Verdict, WindowEvidence
from anemo_pipeline.methods.verdict import wording


def judge_alone(
    found: WindowEvidence, settings: VerdictSettings
) -> Iterator[tuple[Verdict, Episode | None]]:
    """By the challenge's rule: what counts is the loss while the fault is on.

    A fault that is mostly off shows only hour by hour. So do two cups that are slow by turns.
    """
    window, least = found.window, settings.standalone_min_loss_pct
    sums = WindowSums.of_figures(window.start, found.figures.get(Ensemble.name, ()))
    compared = {
        sensor: (_assessed(sums, cup, settings), Trace.hourly([sums], sensor))
        for cup, sensor in enumerate(sums.cups)
        if np.isfinite(sums.residual_pct[cup])
    }
    slow = {sensor: trace.spells(-1) for sensor, (_, trace) in compared.items()}
    clearest = max((spells.against_none for spells in slow.values()), default=0)
    for sensor, (finding, trace) in compared.items():
        spells, off = slow[sensor], finding.outcome == "degraded"
        # In an array, one cup's spells also show in the others' residuals.
        own = len(slow) == 2 or spells.against_none == clearest
        bad = own and spells.against_none > CLEARLY and -spells.residual_pct > least
        if bad and not (off and finding.residual_pct < 0):
            finding = replace(finding, residual_pct=spells.residual_pct * spells.share)
        while_on = trace.spells(finding.residual_pct).while_on_pct if bad or off else np.nan
        if bad or (off and np.fmax(abs(finding.residual_pct), abs(while_on)) > least):
            finding = replace(finding, outcome="degraded", while_on_pct=while_on)
        elif off:
            finding = replace(finding, outcome="sound")
        verdict = wording.verdict_of(window, sensor, finding)
        yield verdict, _episode(verdict, trace) if verdict.status == "degraded" else None


def _assessed(sums: WindowSums, cup: int, settings: VerdictSettings) -> Assessment:
    residual, error = float(sums.residual_pct[cup]), float(sums.details["standard_error_pct"][cup])
    compared, trusted = witnesses_in(sums, cup)
    outcome: Outcome = "unclear" if error > settings.max_standard_error_pct else "sound"
    beyond = abs(residual) >= max(settings.standard_errors * error, settings.min_loss_pct)
    if beyond and sums.details["margin"][cup] > 0:
        outcome = "degraded"
    elif not sums.series["marks"][cup, :, 2].any():
        outcome = "unwitnessed"
    witnesses = tuple(np.array(sums.witnesses[cup])[trusted].tolist())
    return Assessment(outcome, residual, error, witnesses, int(compared.sum()))


def _episode(verdict: Verdict, trace: Trace) -> Episode:
    window, size = verdict.window, -verdict.loss_pct
    start = trace.starts[trace.support(0, size).argmax()] if len(trace) else window.first_time
    loss = verdict.loss_pct, verdict.loss_low_pct, verdict.loss_high_pct
    reason = f"Read {wording.how_far(size)} on average against its neighbours."
    start = max(start, window.first_time)
    return Episode(verdict.sensor, "degraded", start, window.end, reason, *loss, file=window.file)
