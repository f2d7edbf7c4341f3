"""What a trial says of each anemometer in one window."""

import numpy as np

from anemo_pipeline.methods.diagnosis.faults import Fault, Finding, Outcome
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.wear import Trial
from anemo_pipeline.methods.sector_ratio.blame import assign_blame
from anemo_pipeline.methods.sector_ratio.noise import NO_INFORMATION, diagonal, outer
from anemo_pipeline.methods.sector_ratio.pooling import TINY

_NEVER_SOUND_PCT = 5.0
_SUSPECT_ERRORS, _SUSPECT_PCT = 2.5, 2.0
_LEAST_SHOWN = 0.5
# In log-likelihood: a window that favours no fault by this much does not repeat the accusation.
_BELIED = -1.0


def findings_in(trial: Trial, place: int, rules: Rules) -> dict[str, Finding]:
    """For the sensors that were compared in the window at this place."""
    series = trial.series
    nodes = series.knowledge.nodes
    faults = {
        fault.sensor: fault
        for fault in trial.faults
        if fault.first <= place and (fault.after is None or place < fault.after)
    }
    present = series.present[..., place]
    sound = present & ~np.array([node in faults for node in nodes])[series.witness]
    heard = np.where(sound.any(axis=1, keepdims=True), sound, present)
    weather = series.weather * outer(series.scale[..., place])
    covariance = weather + series.season + diagonal(NO_INFORMATION * ~heard)
    departure = (series.residual[..., place] - trial.normal) * heard
    blame = assign_blame(departure, covariance, rules.price)
    findings = {}
    for cup in np.flatnonzero(present.any(axis=1)).tolist():
        name = series.names[cup]
        witnesses = tuple(nodes[n] for n in series.witness[cup][heard[cup] & blame.trusted[cup]])
        witnesses = witnesses or tuple(nodes[n] for n in series.witness[cup][heard[cup]])
        residual, error = float(blame.residual_pct[cup]), float(blame.standard_error_pct[cup])
        outcome: Outcome = "sound"
        if fault := faults.get(name):
            outcome = "degraded" if fault.confirmed else "maybe_ice" if fault.in_frost else "suspect"
            if fault.after is None and place >= fault.stage:
                residual, error = _while_faulty(trial, cup, place, fault, residual, error)
                size = trial.level.residual_pct[cup, 0] * trial.stage[cup, place]
                if (residual - size / 2) * size / error**2 < _BELIED or not trial.shows(cup):
                    outcome = "paused"
            if residual * np.sign(fault.size_pct) < _LEAST_SHOWN * rules.verdicts.min_loss_pct:
                outcome = "paused"
            if outcome == "paused" and not fault.confirmed:
                outcome = "unclear" if error > rules.verdicts.max_standard_error_pct else "sound"
        elif not sound[cup].any():
            outcome = "unwitnessed"
        elif error > rules.verdicts.max_standard_error_pct:
            outcome = "unclear"
        elif abs(residual) > min(max(_SUSPECT_ERRORS * error, _SUSPECT_PCT), _NEVER_SOUND_PCT):
            outcome = "suspect"
        findings[name] = Finding(
            outcome,
            residual,
            error,
            witnesses,
            int(present[cup].sum()),
            fault.while_on_pct if fault else np.nan,
        )
    return findings


def _while_faulty(
    trial: Trial, cup: int, place: int, fault: Fault, residual: float, error: float
) -> tuple[float, float]:
    """Against the level just before the fault, which knows the season as the long run does not."""
    series, usable = trial.series, trial.usable[cup, :, fault.stage :]
    shares = trial.level.shares[cup, 0] * trial.usable[cup, :, place]
    if shares.sum() < 0.5:
        return residual, error
    shares = shares / shares.sum()
    sound = series.residual[cup] - trial.level.residual_pct[cup, 0] * trial.stage[cup]
    weights = usable / series.scale[cup, :, fault.stage :] ** 2
    usual = (weights * sound[:, fault.stage :]).sum(axis=1) / np.maximum(weights.sum(axis=1), TINY)
    size = shares @ (series.residual[cup, :, place] - usual)
    scaled = shares * series.scale[cup, :, place]
    passing = scaled @ series.weather[cup] @ scaled * (1 - 1 / max(usable.any(axis=0).sum(), 1))
    return float(size), float(np.sqrt(trial.level.standard_error_pct[cup, 0] ** 2 + passing))
