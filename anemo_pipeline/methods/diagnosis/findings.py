"""What a trial says of each anemometer in one window."""

import numpy as np

from anemo_pipeline.methods.diagnosis.faults import Fault, Finding, Outcome
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.trial import Trial
from anemo_pipeline.methods.sector_ratio.blame import assign_blame
from anemo_pipeline.methods.sector_ratio.noise import NO_INFORMATION, diagonal, outer
from anemo_pipeline.methods.sector_ratio.pooling import TINY

# A window that is off by so many standard errors, within these sizes, is not called sound.
_SUSPECT_ERRORS, _SUSPECT_PCT = 2.5, (2.0, 5.0)
# As a share of the least loss. A window that shows less does not repeat an accusation.
_LEAST_SHOWN = 0.5
# In log-likelihood: nor does one that favours no fault by this much.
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
        outcome: Outcome | None = None
        if fault := faults.get(name):
            outcome, residual, error = _accused(trial, cup, place, fault, (residual, error), rules)
        if outcome is None:
            outcome = _unaccused(residual, error, rules) if sound[cup].any() else "unwitnessed"
        findings[name] = Finding(
            outcome,
            residual,
            error,
            witnesses,
            int(present[cup].sum()),
            fault.while_on_pct if fault else np.nan,
            disputed=bool(fault and fault.disputed),
        )
    return findings


def _unaccused(residual: float, error: float, rules: Rules) -> Outcome:
    if error > rules.verdicts.max_standard_error_pct:
        return "unclear"
    return "suspect" if abs(residual) > np.clip(_SUSPECT_ERRORS * error, *_SUSPECT_PCT) else "sound"


def _accused(
    trial: Trial, cup: int, place: int, fault: Fault, seen: tuple[float, float], rules: Rules
) -> tuple[Outcome | None, float, float]:
    """With the window's residual and its error. None where nothing is left to hold against it."""
    (residual, error), shown = seen, True
    if fault.after is None and place >= fault.stage:
        residual, error = _while_faulty(trial, cup, place, fault, residual, error)
        size = trial.size_pct[cup] * trial.stage[cup, place]
        shown = trial.shows(cup) and (residual - size / 2) * size / error**2 >= _BELIED
    least = _LEAST_SHOWN * rules.verdicts.min_loss_pct
    if not shown or residual * np.sign(fault.size_pct) < least:
        return "paused" if fault.confirmed and fault.after is None else None, residual, error
    unsure: Outcome = "maybe_ice" if fault.in_frost else "tied" if fault.tied else "suspect"
    return "degraded" if fault.confirmed else unsure, residual, error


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
