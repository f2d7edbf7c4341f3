"""When a finding began and ended, to the hour where the rows allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.methods.common.statistics import correlation_of, mean_of
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.explanations import explanations
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.outages import Outage
from anemo_pipeline.methods.diagnosis.state import Finding, Kind, State
from anemo_pipeline.methods.diagnosis.trace import Trace
from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, HOUR, FloatArray, TimeArray

# In windows, on either side of a step.
_AROUND = 3
_PLAUSIBLE = 0.05
_HOURS_A_YEAR = 8760
# Errors last, so four hours count as one.
_HOURS_WORTH = 0.25


@dataclass(frozen=True)
class Step:
    """The likelihood that a step came just before each of some times, against the best of them."""

    times: TimeArray
    likelihood: FloatArray

    @property
    def time(self) -> np.datetime64:
        return np.datetime64(self.times[self.likelihood.argmax()])

    def after(self, time: np.datetime64) -> float:
        """At the first rows after this time, or within a day, as those may be disturbed."""
        first, last = np.searchsorted(self.times, np.array([time - HOUR + 1, time + DAY]))
        return float(
            max(self.likelihood[first], self.likelihood[first : max(last, first + 1)].max() / 3)
        )

    @property
    def earliest(self) -> np.datetime64:
        return np.datetime64(self.times[max(int(np.argmax(self.likelihood > _PLAUSIBLE)) - 1, 0)])

    @property
    def latest(self) -> np.datetime64:
        return np.datetime64(self.times[self.likelihood > _PLAUSIBLE][-1])


def dated(
    finding: Finding,
    likelihood: Likelihood,
    others: Sequence[Finding],
    state: State,
) -> Finding:
    """With its times. A step is dated again until it has enough windows on its far side."""
    series, sensor = likelihood.series, finding.sensor
    own_outages = [one for one in state.outages if one.sensor == sensor]
    fresh = [
        one.time for one in state.renewals if one.sensor == sensor and one.first <= finding.first
    ]
    ends = [
        one.end
        for one in others
        if (one.sensor, one.is_fault) == (sensor, finding.is_fault)
        and one.first < finding.first
        and one.end
    ]
    young = finding.first >= series.count - 1 - _AROUND and finding.stage == finding.first
    if finding.from_start or finding.slow:
        start = max([series.starts[finding.first], *fresh, *ends])
        finding = replace(finding, start=start if finding.start is None else finding.start)
    elif finding.start is None or (
        young and not (finding.sector and finding.found < series.count - 1)
    ):
        since = max([series.starts[0], *fresh, *ends])
        step = _step(finding, likelihood, finding.first, finding.size, since)
        kind, returned = _kind_of(
            finding,
            step,
            [one for one in own_outages if one.end and one.end > since],
            _per_year(finding, series.on_farm),
        )
        start = step.time if returned is None else returned
        if finding.sector and returned is None:
            # It may have come at any time since the wind last blew from there.
            earlier = step.times[step.times < step.time - DAY // 2]
            start -= min(step.time - earlier[-1], 4 * DAY) // 2 if len(earlier) else 0 * DAY
        first = min(series.place_of(start), (finding.after or series.count) - 1)
        own = trace_of(finding, likelihood, slice(first, first + 1))[0]
        share = mean_of(own.between(start, None).weight.sum(), own.weight.sum())
        finding = replace(
            finding,
            kind=kind,
            start=start,
            first=first,
            stage=first,
            profile=(max(round(float(share), 2), 0.05),),
            sharp=bool(step.latest - step.earliest <= WINDOW_LENGTH + DAY),
        )
    if finding.kind == "loss" and not finding.confirmed and _is_a_recovery(finding, likelihood):
        finding = replace(finding, kind="replaced")
    assert finding.start is not None
    if finding.after is not None and finding.end is None:
        step = _step(finding, likelihood, finding.after, -finding.size, finding.start + DAY)
        place = series.starts[finding.after]
        since = max(min(step.earliest, place) - DAY, finding.start + DAY)
        near = [one.end for one in own_outages if one.end and since <= one.end <= step.latest + DAY]
        end = min(near, key=lambda one: abs(one - step.time), default=step.time)
        finding = replace(finding, end=end, after=max(finding.after, series.place_of(end - 1) + 1))
    return finding


def confirmed(finding: Finding, likelihood: Likelihood) -> Finding:
    """Once it leads every other cause, and has outlasted the frost in which it may be ice."""
    if finding.confirmed:
        return finding
    series = likelihood.series
    node, span = series.node_of(finding.sensor, finding.kind), slice(finding.first, finding.after)
    channel = likelihood.light if finding.signature == "friction" else likelihood.windy
    present = channel.present[node, :, span]
    seen, frost = present.any(axis=0), (series.frost[node, :, span] & present).any(axis=0)
    shown = seen.sum()
    if finding.sector:
        # Only in the windows that had wind from there, and showed it.
        apart = series.in_sectors(np.tile(finding.sector, (len(series.cups), 1)))
        own = node, slice(len(finding.shares)), span
        weights = apart.present[own].T * np.abs(finding.shares)
        sizes = mean_of((weights * apart.value[own].T).sum(axis=1), weights.sum(axis=1))
        shown = (sizes < finding.size / 3).sum()
    brief = seen.sum() < likelihood.rules.verdicts.cold_windows
    in_frost = bool(seen.any() and frost[seen][-1] and brief)
    shortest = max(
        e.shortest
        for e in explanations(likelihood.rules.verdicts)
        if (e.kind, e.signature) == (finding.kind, finding.signature)
    )
    clear = (
        finding.log_odds > c.TIED_MARGIN * finding.slow
        and finding.margin > c.TIED_MARGIN
        and shown >= max(shortest, 1 + finding.from_start)
    )
    return replace(finding, in_frost=in_frost, confirmed=bool(clear and not in_frost))


def _is_a_recovery(finding: Finding, likelihood: Likelihood) -> bool:
    """A cup that rises to where the record began has been mended, and does not read high."""
    windy, node = likelihood.windy, likelihood.series.cups.index(finding.sensor)
    if finding.size < 0 or finding.from_start:
        return False
    weights = windy.present[node] / windy.scale[node] ** 2
    during = weights * finding.over(weights.shape[1])
    seen = (weights > 0) & (during == 0)
    in_baseline = likelihood.series.starts < likelihood.rules.baseline_end
    at_first = weights * seen * (in_baseline | (seen.cumsum(axis=1) <= c.FRESH_WINDOWS))
    now, then = (mean_of((w * windy.value[node]).sum(1), w.sum(1)) for w in (during, at_first))
    return bool(np.dot(finding.shares, (now - then)[: len(finding.shares)]) < finding.size / 2)


def _step(
    finding: Finding, likelihood: Likelihood, near: int, size: float, since: np.datetime64
) -> Step:
    """A step of about this size, in or near the window at this place."""
    starts = likelihood.series.starts
    # A step in a hole of the record shows only in the first rows after it.
    node = likelihood.series.node_of(finding.sensor, finding.kind)
    shown = near + int(likelihood.windy.present[node, :, near:].any(axis=0).argmax())
    trace, worth = trace_of(finding, likelihood, slice(max(near - _AROUND, 0), shown + _AROUND))
    trace, time = trace.between(since, None), max(starts[shown], since)
    # The search has placed it to within a window or so.
    reach = (_AROUND if finding.sector else 1) * WINDOW_LENGTH
    within = (trace.starts >= starts[max(near - 1, 0)] - reach + WINDOW_LENGTH) & (
        trace.starts < time + reach + WINDOW_LENGTH
    )
    if within.sum() < 2:
        return Step(np.array([time]), np.ones(1))
    for _ in range(2):
        before, after = trace.between(None, time).mean, trace.between(time, None).mean
        before = after - size if np.isnan(before) else before
        if finding.sector and not (after - before) / size > 0.5:
            # The blend leans on the nearest cups, and does not show what shelters them too.
            return Step(np.array([time]), np.ones(1))
        support = trace.support(before, after - before if (after - before) / size > 0.5 else size)
        support = support[within]
        time = trace.starts[within][support.argmax()]
    return Step(trace.starts[within], np.exp(worth * (support - support.max())))


def _per_year(finding: Finding, on_farm: bool) -> float:
    """How often a fault of its sign begins."""
    rate, high = (
        (c.NACELLE_FAULTS_PER_YEAR, c.NACELLE_HIGH_SHARE)
        if on_farm
        else (c.FAULTS_PER_YEAR, c.HIGH_SHARE)
    )
    return rate * (high if finding.size > 0 else 1 - high)


def _kind_of(
    finding: Finding, step: Step, outages: Sequence[Outage], per_year: float
) -> tuple[Kind, np.datetime64 | None]:
    """Whether a step is an exchange, and the end of the outage in which it came, if any.

    An exchange needs an outage, while a fault may begin in any hour.
    """
    near = [one for one in outages if one.end and step.times[0] - DAY < one.end <= step.times[-1]]
    masses = [one.chance_of_exchange * step.after(one.end) for one in near if one.end]
    hours = np.diff(step.times, prepend=step.times[0] - HOUR) / HOUR
    in_any_hour = per_year * c.MISS_COST**0.5 / _HOURS_A_YEAR * step.likelihood @ hours
    returned = near[int(np.argmax(masses))].end if masses and max(masses) > in_any_hour else None
    if finding.signature == "friction" and masses:
        # Cups of different makes start differently, and a visit to the mast stops the logger.
        outage = near[int(np.argmax(masses))]
        plausible = max(masses) > _PLAUSIBLE * outage.chance_of_exchange
        other_make = plausible and not outage.alone and abs(finding.size) < c.MAKES_DIFFER_M2_S2
        if finding.size > 0 or (other_make and finding.after is None):
            return "replaced", outage.end
    if finding.signature == "friction":
        return "friction" if finding.size < 0 else finding.kind, returned
    if finding.kind not in ("loss", "replaced"):
        return finding.kind, returned
    usual = c.EXCHANGE_PCT[0] < abs(finding.size) < c.EXCHANGE_PCT[1]
    return (
        "replaced" if returned is not None and usual and finding.after is None else "loss",
        returned,
    )


def trace_of(finding: Finding, likelihood: Likelihood, windows: slice) -> tuple[Trace, float]:
    """The finest trace that shows the finding, and what each of its blocks is worth."""
    series = likelihood.series
    node, light = series.node_of(finding.sensor, finding.kind), finding.signature == "friction"
    if finding.sector:
        return Trace.hourly(series.sums[windows], finding.sensor, finding.sector), _HOURS_WORTH
    if not light and finding.kind != "power_changed":
        # Each window was blended at the reference level of its day, which is put back.
        shares, hourly = (
            np.array(finding.shares),
            Trace.hourly(series.sums[windows], finding.sensor),
        )
        reference = series.reference[node, : len(shares)]
        levels = shares @ reference
        places = np.searchsorted(series.starts, hourly.starts, "right") - 1
        return replace(hourly, residual=hourly.residual + levels[places]), _HOURS_WORTH
    days, channel = (series.light, likelihood.light) if light else (series.windy, likelihood.windy)
    value, scatter = (
        np.moveaxis(one[node, :, windows], 0, -1) for one in (days.value, days.scatter)
    )
    wanted = np.pad(finding.shares, (0, value.shape[2] - len(finding.shares)))
    shares = wanted * np.isfinite(scatter)
    known = np.abs(shares - wanted).sum(axis=2) < 0.5
    spread = np.where(shares != 0, scatter, 0) * shares
    variance = ((spread @ correlation_of(channel.weather[node], 0.2)) * spread).sum(axis=2)[known]
    starts = series.starts[windows, None] + DAY * np.arange(value.shape[1])
    return Trace(starts[known], (shares * value).sum(axis=2)[known], variance, 1 / variance), 1.0
