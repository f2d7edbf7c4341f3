"""A PHM-layout file has no past, so it is judged by `sector_ratio`'s figures for it alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis.faults import Finding
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.diagnosis.trace import CLEARLY, Trace
from anemo_pipeline.methods.evidence import Episode, Verdict, WindowEvidence
from anemo_pipeline.methods.results import Figure, Model
from anemo_pipeline.methods.sector_ratio.blame import blame_alone
from anemo_pipeline.methods.sector_ratio.figures import BLOCK
from anemo_pipeline.methods.sector_ratio.method import SectorRatio
from anemo_pipeline.methods.sector_ratio.noise import Noise, outer
from anemo_pipeline.methods.sector_ratio.pooling import TINY, mean_pct
from anemo_pipeline.methods.sector_ratio.profile import profiles_by_sensor
from anemo_pipeline.methods.verdict import wording
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import FloatArray

# Links err together from day to day, and a little less so from hour to hour.
_SHARED = 0.8


def judge_alone(
    found: WindowEvidence, models: Sequence[Model], settings: VerdictSettings
) -> Iterator[tuple[Verdict, Episode | None]]:
    """By the challenge's rule: what counts is the loss while the fault is on.

    A fault that is mostly off shows only hour by hour. So do two cups that are slow by turns.
    """
    window, least = found.window, settings.standalone_min_loss_pct
    compared = {
        str(figure.sensor): _compared(window, figure, models, settings)
        for figure in found.figures.get(SectorRatio.name, ())
        if "block_sums" in figure.series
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


def _compared(
    window: WindowInfo, figure: Figure, models: Sequence[Model], settings: VerdictSettings
) -> tuple[Finding, Trace]:
    profile = profiles_by_sensor(models, figure.details["baseline"])[str(figure.sensor)]
    sums = figure.series["sums"].reshape(4, -1)
    blame = blame_alone(profile, sums, settings.standard_errors**2 / 2)
    residual, error = float(blame.residual_pct[0]), float(blame.standard_error_pct[0])
    names, present = np.array(profile.sensors[1:]), sums[1] > 0
    trusted = present & blame.trusted[0]
    witnesses = tuple(names[trusted if trusted.any() else present].tolist())
    finding = Finding("sound", residual, error, witnesses, int(present.sum()))
    if blame.margin[0] > 0 and abs(residual) >= settings.min_loss_pct:
        finding = replace(finding, outcome="degraded")
    elif not trusted.any():
        finding = replace(finding, outcome="unwitnessed")
    elif error > settings.max_standard_error_pct:
        finding = replace(finding, outcome="unclear")
    return finding, _trace(window, figure, profile, blame.shares[0])


def _trace(window: WindowInfo, figure: Figure, profile: Model, trust: FloatArray) -> Trace:
    """In the blocks that have the witnesses that matter."""
    sums = figure.series["block_sums"].reshape(3, -1, len(trust))
    starts = window.start + BLOCK * np.arange(sums.shape[1])
    shares = trust * (sums[1] > 0)
    known = shares.sum(axis=1) > 0.5
    sums, shares = sums[:, known], shares[known] / shares[known].sum(axis=1, keepdims=True)
    # Errors last, so a block's mean is little steadier than one of its rows.
    weight = np.maximum(sums[1], TINY)
    spread = shares * np.sqrt(((sums[2] / weight) ** 2 + 1 / weight) / 2)
    weather = Noise.of(profile).weather
    scale = np.sqrt(np.maximum(np.diag(weather), TINY))
    correlation = _SHARED * weather / outer(scale) + (1 - _SHARED) * np.eye(len(trust))
    variance = np.einsum("bi,ij,bj->b", spread, correlation, spread)
    return Trace(starts[known], (shares * mean_pct(sums)).sum(axis=1), variance)


def _episode(verdict: Verdict, trace: Trace) -> Episode:
    window, size = verdict.window, -verdict.loss_pct
    start = trace.starts[trace.support(0, size).argmax()] if len(trace) else window.first_time
    loss = verdict.loss_pct, verdict.loss_low_pct, verdict.loss_high_pct
    reason = f"Read {wording.how_far(size)} on average against its neighbours."
    start = max(start, window.first_time)
    return Episode(verdict.sensor, "degraded", start, window.end, reason, *loss, file=window.file)
