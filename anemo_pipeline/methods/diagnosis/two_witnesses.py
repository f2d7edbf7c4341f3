"""Which nacelle anemometers read wrongly: those that have moved against both their witnesses.

A wake slows an anemometer and its turbine's power alike, and a dirty blade lowers the power alone.
Either moves the anemometer against one witness only, and so accuses nobody.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.diagnosis.account import Account, Ground
from anemo_pipeline.methods.diagnosis.contrasts import Expectation
from anemo_pipeline.methods.diagnosis.faults import Fault, Finding, Outcome
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.usual import Departures, departures, has_power
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# Each witness must show this share of a fault.
_WITNESS_SHARE = 0.4
# So that a recovery shows at once, the newest window must show these of it and of the limit.
_NEWEST_SHARE, _NEWEST_OF_LIMIT = 0.5, 0.8
# In windows: the longest run that is weighed, and the longest lull that splits no fault.
_LONGEST_RUN, _LULL = 6, 1
# Two witnesses that agree leave less doubt than a mast's one kind, so less evidence will do.
_EVIDENCE = 0.8
# One window strays more often than a normal distribution allows.
_LONE_WINDOW_DOUBT = 0.3
# A witness with none to check it may itself have moved by about this much.
_LONE_WITNESS_PCT = 0.8
_NEW_STAGE_PCT = 3.0
_POWER_SHARE = 0.8
_NEVER_SOUND_PCT = 5.0
# In the fleet's spreads: how far from it is a fault, and how far is worth a remark.
_UNLIKE_THE_FLEET, _FAR_FROM_THE_FLEET = 2.5, 1.5


@dataclass(frozen=True, eq=False)
class Hearing(Account):
    """The account of a farm, with what its witnesses said."""

    departures: Departures


@dataclass(frozen=True, eq=False)
class _Runs:
    """One anemometer's error from each window until the newest, in percent.

    `newest` is that of the newest window, even if only one witness shows it.
    """

    size: FloatArray
    error: FloatArray
    newest: float
    rules: Rules

    def proving(self, earliest: int, sign: float) -> IntArray:
        """The first windows of the runs that prove a fault with this sign, the newest last."""
        count = len(self.size)
        firsts = np.arange(max(earliest, count - _LONGEST_RUN), count)
        shown = self.size[firsts] * sign
        error = self.error[firsts] * np.sqrt(1 + _LONE_WINDOW_DOUBT / (count - firsts))
        limit = self._limit(error)
        goes_on = self.newest * sign >= np.maximum(_NEWEST_SHARE * shown, _NEWEST_OF_LIMIT * limit)
        return np.asarray(firsts[(shown > limit) & goes_on])

    def leaves_doubt(self, sign: float) -> bool:
        """Whether the newest window is too far off to end a fault."""
        return bool(self.size[-1] * sign > self._limit(self.error[-1] / 2))

    def _limit(self, error_pct: FloatArray) -> FloatArray:
        settings = self.rules.verdicts
        return np.maximum(settings.min_loss_pct, _EVIDENCE * settings.standard_errors * error_pct)


def weigh(series: Series, faults: Sequence[Fault], ground: Ground) -> Hearing:
    """The faults after the newest window."""
    found, now, faults = departures(series, faults, ground), len(series.entries) - 1, list(faults)
    if now in ground.chosen:
        ended = [replace(one, after=now) if one.after is None else one for one in faults]
        return tried(series, ended, ground)
    latest = {fault.sensor: place for place, fault in enumerate(faults)}
    mounted = {one.sensor: one.first for one in ground.renewals}
    for cup, runs in _runs(found, now, ground.rules).items():
        name = series.names[cup]
        earliest, place = max(ground.free(now), mounted.get(name, 0)), latest.get(name)
        if place is not None and faults[place].first >= earliest:
            faults[place] = last = _reviewed(faults[place], runs)
            if last.after is not None:
                faults += _begun(name, runs, last.after)
        elif not ground.rules.chosen and _from_fleet(found, cup, _UNLIKE_THE_FLEET):
            size = float(found.from_fleet[0, cup])
            faults.append(Fault(name, earliest, earliest, size_pct=size))
        else:
            faults += _begun(name, runs, earliest)
    return tried(series, faults, ground)


def tried(series: Series, faults: Sequence[Fault], ground: Ground) -> Hearing:
    """With these faults taken as given."""
    found, faults = departures(series, faults, ground), list(faults)
    cups, count = len(series.names), len(series.entries)
    stage, size, error = np.zeros((cups, count)), np.zeros(cups), np.full(cups, np.inf)
    all_runs = _runs(found, count - 1, ground.rules)
    for fault in faults:
        if fault.after is None and (runs := all_runs.get(cup := series.names.index(fault.sensor))):
            # A fault seldom fills the window in which it begins.
            first = min(fault.stage + 1, count - 1)
            stage[cup], error[cup] = fault.shares(count), runs.error[first]
            agrees = runs.size[first] / fault.size_pct > 0
            size[cup] = runs.size[first] if agrees else fault.size_pct
    usable = found.heard[..., :count]
    variance = np.full(found.expected.shape, found.fleet_spread_pct**2)
    normal, expected = np.nan_to_num(found.usual), Expectation(found.expected, variance)
    shares = _shares(usable[..., -1], series)
    return Hearing(series, faults, usable, stage, size, error, shares, normal, expected, found)


def findings_in(hearing: Hearing, place: int, rules: Rules) -> dict[str, Finding]:
    """For the anemometers that were compared in the window at this place."""
    series, found = hearing.series, hearing.departures
    faults = {
        fault.sensor: fault
        for fault in hearing.faults
        if fault.first <= place and (fault.after is None or place < fault.after)
    }
    findings = {}
    for cup, runs in _runs(found, place, rules).items():
        fault, first = faults.get(series.names[cup]), place
        outcome: Outcome = "sound"
        if fault and len(firsts := runs.proving(fault.first, np.sign(fault.size_pct))):
            outcome, first = "degraded" if fault.confirmed else "maybe_ice", firsts[-1]
        elif abs(runs.size[-1]) > (rules.verdicts.min_loss_pct if fault else _NEVER_SOUND_PCT):
            outcome = "suspect"
        elif runs.error[-1] > rules.verdicts.max_standard_error_pct:
            outcome = "unclear"
        heard = series.witness[cup][found.heard[cup, :, place]]
        findings[series.names[cup]] = Finding(
            outcome,
            float(runs.size[first]),
            float(runs.error[first]),
            tuple(series.knowledge.nodes[node] for node in heard),
            len(heard),
            fault.while_on_pct if fault else np.nan,
            _from_fleet(found, cup, _FAR_FROM_THE_FLEET),
        )
    return findings


def _runs(found: Departures, now: int, rules: Rules) -> dict[int, _Runs]:
    """By anemometer, for those that were compared in the window at `now`."""
    means, variances = found.until(now)
    variance = 1 / (1 / variances).sum(axis=0)
    size = variance * (means / variances).sum(axis=0)
    newest = np.where(np.isnan(size), np.fmax(*means), size)[:, now]
    # Where one witness falls short, only as much counts as both show.
    weaker = (means * np.sign(size)).min(axis=0).clip(0)
    size = np.where(weaker >= _WITNESS_SHARE * np.abs(size), size, np.sign(size) * weaker)
    lone = np.isnan(size)
    size[lone] = np.fmax(*means)[lone]
    variance[lone] = np.fmin(*variances)[lone] + _LONE_WITNESS_PCT**2
    compared = np.flatnonzero(np.isfinite(size[:, now])).tolist()
    return {cup: _Runs(size[cup], np.sqrt(variance[cup]), newest[cup], rules) for cup in compared}


def _begun(name: str, runs: _Runs, earliest: int) -> list[Fault]:
    firsts = runs.proving(earliest, np.sign(runs.newest))
    if not len(firsts):
        return []
    first = int(firsts[(np.abs(runs.size) / runs.error)[firsts].argmax()])
    return [Fault(name, first, first, profile=(1.0,), size_pct=float(runs.size[first]))]


def _reviewed(fault: Fault, runs: _Runs) -> Fault:
    """An anemometer's latest fault: ended, going on, or back after a lull."""
    now, sign = len(runs.size) - 1, np.sign(fault.size_pct)
    if fault.after is not None and now > fault.after + _LULL:
        return fault
    if not len(runs.proving(fault.first, sign)):
        ends = fault.after is None and not runs.leaves_doubt(sign)
        return replace(fault, after=now) if ends else fault
    fault = replace(fault, after=None, end=None, proven=now > fault.first + 1)
    size = float(runs.size[now - 1])
    if now - 1 <= fault.stage or size * sign <= 0 or abs(size - fault.size_pct) < _NEW_STAGE_PCT:
        return fault
    before = fault.shares(now - 1)[fault.first :] * fault.size_pct / size
    return replace(fault, stage=now - 1, profile=tuple(before.tolist()), size_pct=size)


def _from_fleet(found: Departures, cup: int, spreads: float) -> float:
    """How far its usual level is from the fleet's, if by so many spreads; else 0.

    Turbines stand in different winds, so here the neighbours need only lean the same way.
    """
    own, near = found.from_fleet[:, cup]
    far = abs(own) > spreads * found.fleet_spread_pct and near / own > _WITNESS_SHARE / 2
    return float(own) if far else 0.0


def _shares(heard: BoolArray, series: Series) -> FloatArray:
    """(anemometer, link): the power counts for nearly as much as all the neighbours together.

    Any more, and a fault could not be dated while the power is silent.
    """
    shares, powered = heard.astype(float), has_power(series)
    shares[powered, 0] *= _POWER_SHARE * np.maximum(shares[powered, 1:].sum(axis=1), 1)
    return np.asarray(shares / np.maximum(shares.sum(axis=1, keepdims=True), TINY))
