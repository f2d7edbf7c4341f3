"""Which anemometers read wrongly, and since which window.

Each sensor's level may step or begin to slide in any recent window. All such accounts are fitted
to the same series, the one that gains most over its price is adopted, and the rest are fitted
again. A fault that was adopted earlier stays on trial: it may have ended, changed, or never been.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.account import Account, Ground
from anemo_pipeline.methods.diagnosis.contrasts import Contrast, Contrasts, Expectation
from anemo_pipeline.methods.diagnosis.faults import Fault, faulty_windows
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.series import Series, link_residuals
from anemo_pipeline.methods.sector_ratio.blame import Blame, assign_blame
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

_STEP_LENGTHS = (1, 2, 3, 4, 5, 6, 8, 11, 16, 24)
_SLIDE_LENGTHS = (6, 12, 24, 48, 96)
# One window strays far more often than a normal distribution allows; a month does not.
_LONE_WINDOW_DOUBT = 0.6
# As shares of what opens a fault. A sensor that was faulty a moment ago most likely still is.
_STAYING_PRICE, _ENDING_PRICE, _STAYING_LOSS = 0.35, 0.25, 0.8
# An end is tried again for this many windows, so that one quiet window splits no fault.
_PROBATION = 10
_ROUNDS = 4
_HABIT, _YOUNG = 2.0, 6
_PROVEN, _MATURE_PRICE = 2.5, 1.0
_TRACE_LEFT = 0.3
_LEAST_CHANGE = 0.4
# Seasons move a sound sensor by a per cent far more often than by two, so a loss of twice the
# least needs only this share of the evidence.
_PRICE_OF_LARGE_LOSS = 0.55
_PRICE_OF_READING_HIGH = 2.5
_PRICE_AFTER_OUTAGE = 0.5
_SETTLED = 3
_BEYOND_SEASON_LOW, _BEYOND_SEASON_HIGH = 1.0, 3.0
_LEAST_HIGH = 1.6
_TIE_BREAK = 0.1
_CHOSEN_VARIANCE = 0.1


@dataclass(frozen=True, eq=False)
class Trial(Account):
    """The series weighed with some faults taken as given. Blames are (sensor, shape)."""

    firsts: IntArray
    shapes: FloatArray
    contrasts: Contrasts
    jumps: Blame
    level: Blame
    after_outage: BoolArray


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
    reviewed: set[str] = set()
    trial = tried(series, held, ground)
    for _ in range(_ROUNDS):
        changed = _reviewed(trial, reviewed, rules)
        if spans(changed) == spans(trial.faults):
            trial = replace(trial, faults=changed)
            changed = _with_new(trial, reviewed, rules)
        if spans(changed) == spans(trial.faults):
            break
        trial = tried(series, changed, ground)
    return trial


def tried(series: Series, faults: Sequence[Fault], ground: Ground) -> Trial:
    nodes, cups, count = series.knowledge.nodes, len(series.names), len(series.entries)
    unfit, rules = faulty_windows(faults, nodes, count), ground.rules
    for one in ground.renewals:
        unfit[nodes.index(one.sensor), : one.first] = True
    stage = np.zeros((cups, count))
    for fault in faults:
        if fault.after is None:
            stage[nodes.index(fault.sensor)] = fault.shares(count)
    usable = series.present & ~unfit[series.witness] & ((stage != 0) | ~unfit[:cups])[:, None]
    firsts, shapes = _shapes(count, ground.free(count - 1))
    expected = _expectation(series, ground)
    contrasts = Contrasts(series, usable, stage, shapes, expected, rules.verdicts.season_days)
    price = rules.price * _PRICE_OF_LARGE_LOSS
    jumps = contrasts.jumps()
    doubt = 1 + _LONE_WINDOW_DOUBT / (count - firsts)
    jumps = Contrast(jumps.size, jumps.covariance * doubt[:, None, None])
    level = contrasts.level()
    prices = np.full(series.link.shape[1] + 1, price)
    prices[0] = _STAYING_PRICE * rules.price
    # A bearing only slows a mast's cup. A nacelle's is as often given a wrong transfer function.
    high = _TIE_BREAK if rules.of_farm else _PRICE_OF_READING_HIGH
    exchanged = _after_outage(series, ground, firsts, shapes)
    # Either is as likely of a sensor that has just come back, and that is where to look first.
    usual = ~np.concatenate([exchanged[:cups, None], exchanged[series.witness]], axis=1)
    usual = usual.swapaxes(1, 2)
    by_shape = assign_blame(
        jumps.size, jumps.covariance, price * np.where(usual, 1, _PRICE_AFTER_OUTAGE), high * usual
    )
    usual_now = np.ones((cups, 1, len(prices)))
    usual_now[:, 0, 0] = ~(exchanged[:cups] & (firsts == stage.astype(bool).argmax(axis=1)[:, None])).any(axis=1)
    present = assign_blame(level.size, level.covariance, prices, high * usual_now)
    return Trial(
        series,
        list(faults),
        usable,
        stage,
        present.residual_pct[:, 0],
        present.standard_error_pct[:, 0],
        np.where(stage.any(axis=1, keepdims=True), present.shares[:, 0], by_shape.shares[:, 0]),
        contrasts.normal(),
        expected,
        firsts,
        shapes,
        contrasts,
        by_shape,
        present,
        exchanged[:cups],
    )


def spans(faults: Sequence[Fault]) -> list[object]:
    """All of the faults that a trial depends on."""
    return [(one.sensor, one.first, one.stage, one.after, one.profile) for one in faults]


def _shapes(count: int, free: int) -> tuple[IntArray, FloatArray]:
    """Steps and slides that last until now, each with its first window. The newest is first."""
    steps = sorted(
        {max(count - length, min(free, count - 1)) for length in (*_STEP_LENGTHS, count)}
    )
    slides = [count - length for length in _SLIDE_LENGTHS if count - length > free]
    places = np.arange(count)
    shapes = [1.0 * (places >= first) for first in reversed(steps)]
    shapes += [np.maximum(places + 1 - first, 0) / (count - first) for first in slides]
    return np.array([*reversed(steps), *slides]), np.array(shapes, dtype=float)


def _after_outage(
    series: Series, ground: Ground, firsts: IntArray, shapes: FloatArray
) -> BoolArray:
    """(node, shape): whether it is a step in the window in which the node came back, or the next."""
    nodes, starts = series.knowledge.nodes, np.array([entry.start for entry in series.entries])
    after = np.zeros((len(nodes), len(firsts)), dtype=bool)
    for outage in (one for one in ground.outages if one.alone and not one.habitual):
        if outage.end is not None and outage.end < starts[-1] + WINDOW_LENGTH:
            place = np.searchsorted(starts, outage.end, "right") - 1
            after[nodes.index(outage.sensor)] |= (firsts == place) | (firsts == place + 1)
    return after & _are_steps(shapes) & (firsts > 0)


def _are_steps(shapes: FloatArray) -> BoolArray:
    return np.asarray(((shapes == 0) | (shapes == 1)).all(axis=1))


def _expectation(series: Series, ground: Ground) -> Expectation:
    """Links should read as in a chosen baseline. Else only two cups at one height should agree."""
    knowledge, rules = series.knowledge, ground.rules
    renewed = {one.sensor for one in ground.renewals}
    residual, variance = np.zeros(len(knowledge.links)), np.full(len(knowledge.links), np.inf)
    for place, link in enumerate(knowledge.links):
        own, other = knowledge.sensors[link.sensor], knowledge.sensors.get(link.witness)
        level = other and own.turbine is None and own.height_m == other.height_m
        if level and link.windows and (own.height_m or len(knowledge.cups) == 2):
            lenient = renewed & {link.sensor, link.witness} or not link.sector_rows.any()
            limit = rules.models.max_pair_mismatch_pct * (2 if lenient else 1)
            residual[place] = -link.usual_ratio_pct
            variance[place] = (limit / rules.verdicts.standard_errors) ** 2
    if ground.chosen:
        chosen = link_residuals(knowledge, [ground.entries[place] for place in ground.chosen])
        usual = median_of_known(chosen.T)
        same = [renewed.isdisjoint((link.sensor, link.witness)) for link in knowledge.links]
        known = np.isfinite(usual) & same
        # Once its windows are in the series, they speak for themselves.
        sure = len(series.entries) <= ground.chosen[0]
        residual[known], variance[known] = usual[known], _CHOSEN_VARIANCE if sure else np.inf
    return Expectation(
        residual[series.link] * series.sign, np.where(series.real, variance[series.link], np.inf)
    )


def _reviewed(trial: Trial, settled: set[str], rules: Rules) -> list[Fault]:
    """Each present fault, ended or withdrawn where that fits better."""
    if all(fault.after is not None for fault in trial.faults):
        return trial.faults
    series, least = trial.series, rules.verdicts.min_loss_pct * _STAYING_LOSS
    found = trial.contrasts.after_jumps()
    left = assign_blame(found.size, found.covariance, rules.price)
    jump, left_gain = trial.jumps.residual_pct, _gain(left)
    gone = (left_gain < _STAYING_PRICE * rules.price) | (np.abs(left.residual_pct) < least)
    gone &= (-left.residual_pct * jump < jump**2 / 2) & found.seen.any(axis=2)
    ending = np.where(gone & _are_steps(trial.shapes), _gain(trial.jumps) - left_gain, 0)
    reviewed = []
    for fault in trial.faults:
        cup = series.names.index(fault.sensor)
        if fault.after is None and trial.shows(cup):
            size, gain = trial.level.residual_pct[cup, 0], _gain(trial.level)[cup, 0]
            age = (len(series.entries) - fault.first) / _YOUNG
            if gain > _PROVEN * rules.price and age >= 0.5:
                fault = replace(fault, proven=True)
            # A proven fault seldom goes by itself, while a doubtful one must gather evidence.
            habit = _HABIT * np.log(max(age, 1)) * fault.proven
            owed = 0 if fault.proven else min(age, 1) * (_MATURE_PRICE - _STAYING_PRICE)
            doubtful = gain < (_STAYING_PRICE + owed) * rules.price - habit
            doubtful |= trial.level.margin[cup, 0] < -habit or abs(size) < least / (1 + habit)
            back = ending[cup] * (trial.firsts > fault.stage) * (jump[cup] * size < 0)
            if back.max() > _ENDING_PRICE * rules.price + habit:
                settled.add(fault.sensor)
                fault = replace(fault, after=int(trial.firsts[back.argmax()]))
            elif doubtful:
                settled.add(fault.sensor)
                if not fault.proven:
                    continue
                fault = replace(fault, after=len(series.entries) - 1)
        reviewed.append(fault)
    return reviewed


def _with_new(trial: Trial, settled: set[str], rules: Rules) -> list[Fault]:
    """With the best new step of each sensor that gains more than any of its witnesses'."""
    series, jumps, least = trial.series, trial.jumps, rules.verdicts.min_loss_pct
    latest = {series.names.index(fault.sensor): fault for fault in trial.faults}
    earliest = np.zeros(len(series.names))
    standing = np.zeros(len(series.names), dtype=bool)
    for cup, fault in latest.items():
        standing[cup] = fault.after is None
        earliest[cup] = fault.stage + 1 if fault.after is None else fault.after
    # A return to the usual level, at a season's end, is no fault.
    now = np.where(trial.usable[..., -1], series.residual[..., -1] - trial.normal, 0)
    departure = (jumps.shares * now[:, None]).sum(axis=2) * np.sign(jumps.residual_pct)
    size = np.abs(jumps.residual_pct)
    season = np.sqrt(((jumps.shares @ series.season) * jumps.shares).sum(axis=2))
    season *= np.where(jumps.residual_pct < 0, _BEYOND_SEASON_LOW, _BEYOND_SEASON_HIGH)
    departs = departure > np.maximum(np.maximum(least / 2, season), size / 3)
    holds = size >= least * np.where(jumps.residual_pct < 0, 1, _LEAST_HIGH)
    holds &= (standing[:, None] | departs | (trial.firsts == 0) | trial.after_outage)
    recent_loss = (jumps.residual_pct < 0) & (trial.firsts >= len(series.entries) - _YOUNG)
    recent_loss &= ~standing[:, None]
    small = np.where(recent_loss, np.clip(2 - size / max(least, TINY), 0, 1), 1)
    share = small + (1 - small) * _PRICE_OF_LARGE_LOSS
    lengths = len(series.entries) - trial.firsts
    share[trial.after_outage & (lengths >= _SETTLED) & (size > 2 * least)] = (
        _PRICE_OF_LARGE_LOSS * _PRICE_AFTER_OUTAGE
    )
    holds &= _gain(jumps) > rules.price * share
    changes = size > _LEAST_CHANGE * np.abs(trial.level.residual_pct)
    changes &= (lengths >= _SETTLED) | (_gain(jumps) > _PROVEN * rules.price)
    holds &= ~standing[:, None] | changes
    holds &= (jumps.margin > 0) & (trial.firsts >= earliest[:, None])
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
            if standing[cup]:
                place = faults.index(latest[cup])
                faults[place : place + 1] = _changed(trial, latest[cup], new, shape)
            else:
                faults.append(new)
    return faults


def _changed(trial: Trial, fault: Fault, change: Fault, shape: int) -> list[Fault]:
    """The same fault with a new size, or its end and another that errs the other way."""
    cup = trial.series.names.index(fault.sensor)
    jump = trial.jumps.residual_pct[cup, shape]
    after = trial.jumps.shares[cup, shape] @ trial.contrasts.after_jumps().size[cup, shape]
    if abs(after) < abs(after - jump) * _TRACE_LEFT:
        return [replace(fault, after=change.first)]
    if after * (after - jump) <= 0:
        return [replace(fault, after=change.first), change]
    profile = ((after - jump) * trial.stage[cup] + jump * trial.shapes[shape]) / after
    # Its earlier sizes are left out, so that no error in them can pass into today's.
    profile[: change.first] = 0
    return [replace(fault, stage=change.first, profile=tuple(profile[fault.first :].tolist()))]


def _gain(blame: Blame) -> FloatArray:
    """In log-likelihood, over reading as the trusted witnesses do."""
    return np.asarray((blame.residual_pct / blame.standard_error_pct) ** 2 / 2)
