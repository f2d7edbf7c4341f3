"""What the findings and one window's figures say of each anemometer in that window."""

import numpy as np

from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.settings import VerdictSettings
from anemo_pipeline.methods.diagnosis.state import Assessment, Finding, Outcome, State
from anemo_pipeline.methods.diagnosis.trace import Trace
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.record import BoolArray

# With no finding, a window this far off is not called healthy: in standard errors, within limits.
_SUSPECT_ERRORS, _SUSPECT_PCT = 2.5, (2.0, 5.0)


def assessed(state: State, likelihood: Likelihood, place: int) -> dict[str, Assessment]:
    """For those that were compared in the window at this place."""
    sums, settings, assessments = state.sums[place], likelihood.rules.verdicts, {}
    least = settings.turbine_min_loss_pct if likelihood.series.on_farm else settings.min_loss_pct
    held = {one.sensor: one for one in state.findings if one.covers(place) and not one.sector}
    held = {name: one for name, one in held.items() if one.kind != "power_changed"}
    faulty = [name for name, one in held.items() if one.is_fault]
    renewed = {one.sensor for one in state.renewals if one.first == place and not one.listed}
    for cup in np.flatnonzero(np.isfinite(sums.residual_pct)).tolist():
        name, finding = sums.cups[cup], held.get(sums.cups[cup])
        residual, error = (
            float(sums.residual_pct[cup]),
            float(sums.details["standard_error_pct"][cup]),
        )
        compared, trusted = witnesses_in(sums, cup)
        outcome: Outcome | None = None
        if name in renewed or (finding and finding.kind == "replaced" and finding.confirmed):
            outcome = "new"
        elif finding:
            outcome = _of_finding(finding, place, residual, error, settings)
        if outcome is None:
            witnessed = (compared & ~np.isin(sums.witnesses[cup], faulty)).any()
            outcome = (
                _without_finding(residual, error, least, settings) if witnessed else "unwitnessed"
            )
        while_on = np.nan
        if finding and outcome == "degraded" and finding.kind == "loss":
            recent = Trace.hourly(state.sums[max(place - 2, 0) : place + 1], name)
            while_on = recent.between(finding.start, finding.end).spells(finding.size).while_on_pct
        assessments[name] = Assessment(
            outcome,
            residual,
            error,
            tuple(np.array(sums.witnesses[cup])[trusted].tolist()),
            int(compared.sum()),
            while_on,
            abs(finding.size) ** 0.5 if finding and finding.kind == "friction" else np.nan,
            _from_fleet_pct(likelihood, sums, cup),
            bool(finding and finding.margin < c.DISPUTED_MARGIN),
        )
    return assessments


def witnesses_in(sums: WindowSums, cup: int) -> tuple[BoolArray, BoolArray]:
    """Those that it was compared with, and the trusted ones among them, or else all."""
    count = len(sums.witnesses[cup])
    _, ready, trusted = sums.series["marks"][cup, :count].T > 0
    compared = ready & sums.series["days"][cup, :count, 0, 1].any(axis=1)
    return compared, compared & trusted if (compared & trusted).any() else compared


def _without_finding(
    residual: float, error: float, least: float, settings: VerdictSettings
) -> Outcome:
    """What would be too small to report if it lasted is no cause for suspicion either."""
    if error > settings.max_standard_error_pct:
        return "unclear"
    least *= c.LEAST_GAIN if residual > 0 else 1
    limit = max(np.clip(_SUSPECT_ERRORS * error, *_SUSPECT_PCT), least)
    return "suspect" if abs(residual) > limit else "sound"


def _of_finding(
    finding: Finding, place: int, residual: float, error: float, settings: VerdictSettings
) -> Outcome | None:
    """A window that belies a loss does not repeat the accusation. Friction hardly shows in wind."""
    size = finding.size * finding.over(place + 1)[place]
    shows = (residual - size / 2) * size / error**2 >= -c.TIED_MARGIN
    shows &= residual * np.sign(size) >= settings.min_loss_pct / 2
    if finding.kind == "loss" and not shows:
        return "paused" if finding.confirmed and finding.after is None else None
    if finding.confirmed and finding.in_doubt:
        return "paused"
    if finding.confirmed:
        return "degraded"
    if finding.in_doubt:
        return None
    if finding.in_frost:
        return "maybe_ice"
    return "tied" if finding.log_odds > 0 and finding.margin <= c.TIED_MARGIN else "suspect"


def _from_fleet_pct(likelihood: Likelihood, sums: WindowSums, cup: int) -> float:
    """How far a nacelle anemometer's level is from the fleet's, if that is worth a remark."""
    for rank in np.flatnonzero(likelihood.series.is_power[cup, : len(sums.witnesses[cup])]):
        apart = sums.series["reference"][cup, rank, 0] - sums.series["agreement"][cup, rank, 0]
        if abs(apart) > 1.5 * likelihood.fleet_spread_pct:
            return float(apart)
    return 0.0
