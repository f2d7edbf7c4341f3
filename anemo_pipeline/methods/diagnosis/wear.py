"""Which anemometers read wrongly, and since which window.

Each sensor's level may step or begin to slide in any recent window. All such accounts are fitted
to the same series, the one that gains most over its price is adopted, and the rest are fitted
again. A fault that was adopted earlier stays on trial: it may have ended, changed, or never been.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis.account import Ground
from anemo_pipeline.methods.diagnosis.faults import Fault, spans
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.trial import (
    AFTER_OUTAGE_PRICE,
    LARGE_LOSS_PRICE,
    STAYING_PRICE,
    Trial,
    tried,
)
from anemo_pipeline.methods.sector_ratio.blame import Blame, assign_blame
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.record import BoolArray, FloatArray

_ROUNDS = 4
# In windows. An end is tried again for the probation, so that one quiet window splits no fault.
_SETTLED, _YOUNG, _PROBATION = 3, 9, 10
# As shares of the rules' price.
_ENDING_PRICE, _PROVEN_PRICE = 0.3, 2.5
# As shares of the least loss: what keeps a fault, what a rise needs, and what a slow change needs.
_STAYING_LOSS, _LEAST_RISE, _LEAST_SLOW = 0.8, 1.6, 1.4
# And from what size a step after an outage needs little evidence.
_LEAST_EXCHANGE = 2.5
# A new fault lies beyond the usual level by so many standard deviations of the seasons.
_BEYOND_SEASON_LOW, _BEYOND_SEASON_HIGH = 1.0, 2.0
# As shares of a fault's size: what counts as a change of it, and what as nothing left.
_LEAST_CHANGE, _TRACE_LEFT = 0.4, 0.3
# In log-likelihood: the credit of a proven fault for each e-fold of its age, and the margins under
# which little but the prices chose the culprit, and under which even they hardly did.
_HABIT, _DISPUTED, _TIED = 2.0, 5.0, 1.5


def weigh(series: Series, faults: Sequence[Fault], ground: Ground) -> Trial:
    """The faults after the newest window."""
    now, rules = len(series.entries) - 1, ground.rules
    if now in ground.chosen:
        ended = [replace(one, after=now) if one.after is None else one for one in faults]
        return tried(series, ended, ground)
    latest = {fault.sensor: fault for fault in faults}
    fresh = {one.sensor: one.first for one in ground.renewals}
    held = [
        replace(fault, after=None, end=None)
        if fault is latest[fault.sensor]
        and fault.after is not None
        and fault.after > now - _PROBATION
        and fault.shape != "from_start"
        and fault.stage >= max(ground.free(now), fresh.get(fault.sensor, 0))
        else fault
        for fault in faults
    ]
    settled: set[str] = set()
    trial = tried(series, held, ground)
    for _ in range(_ROUNDS):
        changed = _reviewed(trial, settled, rules)
        if spans(changed) == spans(trial.faults):
            trial = replace(trial, faults=changed)
            changed = _with_new(trial, settled, rules)
        if spans(changed) == spans(trial.faults):
            break
        trial = tried(series, changed, ground)
    return trial


def _reviewed(trial: Trial, settled: set[str], rules: Rules) -> list[Fault]:
    """Each present fault, ended or withdrawn where that fits better. Those are then `settled`."""
    if all(fault.after is not None for fault in trial.faults):
        return trial.faults
    endings, reviewed = _endings(trial, rules), []
    for fault in trial.faults:
        cup = trial.series.names.index(fault.sensor)
        lasting = fault.after is None and trial.shows(cup)
        later = _retried(trial, cup, fault, endings[cup], rules) if lasting else fault
        if lasting and (later is None or later.after is not None):
            settled.add(fault.sensor)
        reviewed += [later] if later else []
    return reviewed


def _endings(trial: Trial, rules: Rules) -> FloatArray:
    """(sensor, shape): the gain of each step that would leave next to nothing of its fault."""
    found, jump = trial.contrasts.after_jumps(), trial.jumps.residual_pct
    left = assign_blame(found.size, found.covariance, rules.price)
    gone = _gain(left) < STAYING_PRICE * rules.price
    gone |= np.abs(left.residual_pct) < _STAYING_LOSS * rules.verdicts.min_loss_pct
    gone &= (-left.residual_pct * jump < jump**2 / 2) & found.seen.any(axis=2)
    gone &= trial.steps & (jump * trial.level.residual_pct < 0)
    return np.where(gone, _gain(trial.jumps) - _gain(left), 0)


def _retried(
    trial: Trial, cup: int, fault: Fault, endings: FloatArray, rules: Rules
) -> Fault | None:
    """A proven fault seldom goes by itself. Any other must gather evidence, or it never was."""
    now = len(trial.series.entries) - 1
    gain, margin = _gain(trial.level)[cup, 0], trial.level.margin[cup, 0]
    age = (now + 1 - fault.first) / _YOUNG
    proven = fault.proven or bool(gain > _PROVEN_PRICE * rules.price and age * _YOUNG >= _SETTLED)
    disputed = margin < min(_DISPUTED, gain - rules.price / 2)
    tied = disputed and margin < _TIED and trial.contrasts.level().seen[cup, 0].sum() > 1
    fault = replace(fault, proven=proven, disputed=bool(disputed), tied=bool(tied))
    habit = _HABIT * np.log(max(age, 1)) * proven
    endings = endings * (trial.firsts > fault.stage)
    if endings.max() > _ENDING_PRICE * rules.price + habit:
        return replace(fault, after=int(trial.firsts[endings.argmax()]))
    price, least = STAYING_PRICE, _STAYING_LOSS / (1 + habit)
    if not proven:
        price = float(np.interp(age, (0, 1), (STAYING_PRICE, 1)))
        least = np.interp(age, (0.8, 1.3), (_STAYING_LOSS, _LEAST_SLOW))
    stands = min(gain - price * rules.price, margin) >= -habit
    if stands and abs(trial.size_pct[cup]) >= least * rules.verdicts.min_loss_pct:
        return fault
    return replace(fault, after=now) if proven else None


def _with_new(trial: Trial, settled: set[str], rules: Rules) -> list[Fault]:
    """With the best new shape of each sensor that gains more than any of its witnesses'."""
    series, jumps = trial.series, trial.jumps
    latest = {series.names.index(fault.sensor): fault for fault in trial.faults}
    earliest = np.zeros((len(series.names), 1))
    standing = np.zeros((len(series.names), 1), dtype=bool)
    for cup, fault in latest.items():
        standing[cup] = fault.after is None
        earliest[cup] = fault.stage + 1 if fault.after is None else fault.after
    holds = np.where(standing, _are_changes(trial, rules), _are_faults(trial, rules))
    holds &= (jumps.margin > 0) & (trial.firsts >= earliest)
    gains = np.where(holds, _gain(jumps) + np.minimum(jumps.margin, rules.price), 0)
    gains[[name in settled for name in series.names]] = 0
    best = np.zeros(len(series.knowledge.nodes))
    best[: len(gains)] = gains.max(axis=1)
    faults = list(trial.faults)
    for cup in np.flatnonzero(best > 0).tolist():
        if best[cup] >= best[series.witness[cup][series.real[cup]]].max():
            shape, best[cup] = int(gains[cup].argmax()), np.inf
            first = int(trial.firsts[shape])
            profile = tuple(trial.shapes[shape, first:].tolist())
            new = Fault(series.names[cup], first, first, profile=profile)
            if standing[cup, 0]:
                place = faults.index(latest[cup])
                faults[place : place + 1] = _changed(trial, latest[cup], new, shape)
            else:
                faults.append(new)
    return faults


def _are_faults(trial: Trial, rules: Rules) -> BoolArray:
    """(sensor, shape): whether it would be a fault of a sensor that has none."""
    series, jumps, least = trial.series, trial.jumps, rules.verdicts.min_loss_pct
    size, low = np.abs(jumps.residual_pct), jumps.residual_pct < 0
    slow = np.where(trial.lengths > _YOUNG, _LEAST_SLOW, 1)
    large = size >= least * np.where(low, slow, _LEAST_RISE)
    # A return to the usual level, at a season's end, is no fault.
    now = np.where(trial.usable[..., -1], series.residual[..., -1] - trial.normal, 0)
    departure = (jumps.shares * now[:, None]).sum(axis=2) * np.sign(jumps.residual_pct)
    season = np.sqrt(((jumps.shares @ series.season) * jumps.shares).sum(axis=2))
    season *= np.where(low, _BEYOND_SEASON_LOW, _BEYOND_SEASON_HIGH)
    departs = departure > np.maximum(np.maximum(least / 2, season), size / 3)
    always = trial.firsts <= trial.usable.any(axis=1).argmax(axis=1)[:, None]
    departs |= always | trial.after_outage
    price = np.interp(size / max(least, TINY), (1, 2), (1, LARGE_LOSS_PRICE))
    price[~low | always | (trial.lengths > _YOUNG)] = 1
    price[trial.after_outage & (trial.lengths >= _SETTLED) & (size > _LEAST_EXCHANGE * least)] = (
        AFTER_OUTAGE_PRICE
    )
    return np.asarray(large & departs & (_gain(jumps) > price * rules.price))


def _are_changes(trial: Trial, rules: Rules) -> BoolArray:
    """(sensor, shape): whether it would be a change in the size of a sensor's fault."""
    least = np.maximum(
        rules.verdicts.min_loss_pct, _LEAST_CHANGE * np.abs(trial.level.residual_pct)
    )
    price = rules.price * np.where(trial.lengths >= _SETTLED, 1, _PROVEN_PRICE * 3 / trial.lengths)
    return np.asarray((np.abs(trial.jumps.residual_pct) > least) & (_gain(trial.jumps) > price))


def _changed(trial: Trial, fault: Fault, change: Fault, shape: int) -> list[Fault]:
    """The same fault with a new size, its end, or another in its place or after it."""
    cup = trial.series.names.index(fault.sensor)
    jump = trial.jumps.residual_pct[cup, shape]
    left = trial.contrasts.after_jumps()
    # A witness may see the change without knowing the sensor as it was before its fault.
    sizes = np.where(left.seen[cup, shape], left.size[cup, shape], trial.size_pct[cup] + jump)
    after = trial.jumps.shares[cup, shape] @ sizes
    if abs(after) < abs(after - jump) * _TRACE_LEFT:
        return [replace(fault, after=change.first)]
    if not fault.proven and abs(after - jump) < abs(after) * _LEAST_CHANGE:
        return [change]
    if after * (after - jump) <= 0:
        return [replace(fault, after=change.first), change]
    profile = ((after - jump) * trial.stage[cup] + jump * trial.shapes[shape]) / after
    # Its earlier sizes are left out, so that no error in them can pass into today's.
    profile[: change.first] = 0
    return [replace(fault, stage=change.first, profile=tuple(profile[fault.first :].tolist()))]


def _gain(blame: Blame) -> FloatArray:
    """In log-likelihood, over reading as the trusted witnesses do."""
    return np.asarray((blame.residual_pct / blame.standard_error_pct) ** 2 / 2)
