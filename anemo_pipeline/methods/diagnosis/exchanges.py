"""An anemometer that has been exchanged starts afresh, and may show that the old one was worn."""

from collections import Counter
from dataclasses import replace

from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.onset import trace_of
from anemo_pipeline.methods.diagnosis.outages import with_visits
from anemo_pipeline.methods.diagnosis.state import Finding, Renewal, State
from anemo_pipeline.record import has_cups


def with_exchanges(state: State, likelihood: Likelihood) -> State:
    """The findings that are exchanges become renewals, once they have had time to show."""
    series, findings = likelihood.series, state.findings
    returns = {(one.sensor, one.end) for one in state.outages}
    for new in [one for one in findings if one.kind == "replaced"]:
        mounted = likelihood.mounted[series.cups.index(new.sensor)]
        possible = new.first > mounted and (new.sensor, new.start) in returns
        # What was first taken for a fault is this exchange.
        later = [
            f for f in findings if f.is_fault and f.sensor == new.sensor and f.first >= new.first
        ]
        findings = [one for one in findings if one not in (later if possible else [new])]
    visits = {f.start for f in findings if f.kind == "replaced" and f.log_odds > c.ESTABLISHED_ODDS}
    state = replace(state, findings=findings, outages=with_visits(state.outages, visits))
    for finding in reversed(findings):
        known = {(one.sensor, one.time) for one in state.renewals}
        renewal = _renewal(finding, state, likelihood)
        if renewal and (renewal.sensor, renewal.time) not in known:
            worn = _worn_before(finding, state, likelihood)
            state = renewed(replace(state, findings=[*state.findings, *worn]), renewal)
    return _after_visits(state, likelihood)


def _after_visits(state: State, likelihood: Likelihood) -> State:
    """Where several were exchanged in one outage, any other of their type may have been, and too
    few witnesses remain to say which. So all start afresh, but those known to be faulty.
    """
    series = likelihood.series
    cups = dict(zip(series.cups, map(has_cups, series.sensors), strict=True))
    found = Counter((one.time, cups[one.sensor]) for one in state.renewals if not one.listed)
    for outage in state.outages:
        sensor, time = outage.sensor, outage.end
        if time is None or found[time, cups[sensor]] < 2:
            continue
        first = series.place_of(time)
        first += bool(outage.start >= series.starts[first])
        if any(one.sensor == sensor and one.time >= time for one in state.renewals):
            continue
        own = [one for one in state.findings if one.sensor == sensor and not one.sector]
        own = [one for one in own if one.after is None]
        if any(_outlasts(one, first) for one in own):
            continue
        # What has only shown since is the step to the new anemometer.
        steps = [one for one in own if one.found >= first - 1]
        worn = [old for one in steps for old in _worn_before(one, state, likelihood)]
        size = sum(one.size for one in steps if one.signature == "level")
        state = replace(state, findings=[f for f in state.findings if f not in steps] + worn)
        state = renewed(state, Renewal(sensor, time, first, False, size))
    return state


def _outlasts(finding: Finding, visit: int) -> bool:
    """A fault from before the visit, or one larger than two anemometers differ by."""
    large = abs(finding.size) > (
        c.EXCHANGE_PCT[1] if finding.kind == "loss" else c.MAKES_DIFFER_M2_S2
    )
    old = finding.first < visit - 1 and finding.is_established
    return finding.is_fault and finding.confirmed and (old or large)


def renewed(state: State, renewal: Renewal) -> State:
    """The old anemometer's fault ends with it, and what was found of the new one is dropped."""
    findings = []
    for one in state.findings:
        if one.sensor != renewal.sensor or one.kind in ("exposure_changed", "power_changed"):
            findings.append(one)
        elif one.is_fault and one.start is not None and one.start < renewal.time:
            ended = one.end is not None and one.end < renewal.time
            findings.append(one if ended else replace(one, after=renewal.first, end=renewal.time))
    return replace(state, findings=findings, renewals=[*state.renewals, renewal])


def _renewal(finding: Finding, state: State, likelihood: Likelihood) -> Renewal | None:
    """A new level after an outage, or a fault's end in one, once either has had time to show."""
    series = likelihood.series
    time = finding.start if finding.kind == "replaced" else finding.end
    if (
        time is None
        or not finding.confirmed
        or not (finding.is_fault or finding.kind == "replaced")
    ):
        return None
    cup, first = series.cups.index(finding.sensor), series.place_of(time)
    outages = [one for one in state.outages if (one.sensor, one.end) == (finding.sensor, time)]
    likely = any(one.chance_of_exchange >= c.EXCHANGED_IN_GAP / 2 for one in outages)
    returned = outages and (finding.kind == "replaced" or likely)
    if (
        not returned
        or first <= likelihood.mounted[cup]
        or replace(finding, after=first).is_revisable(series.count)
    ):
        return None
    size = finding.size * (1 if finding.kind == "replaced" else -1)
    size *= likelihood.friction_pct[cup] if finding.signature == "friction" else 1
    # A window that holds rows of both anemometers is of use to neither.
    first += any(one.start >= series.starts[first] for one in outages)
    return Renewal(finding.sensor, time, first, False, float(size))


def _worn_before(finding: Finding, state: State, likelihood: Likelihood) -> list[Finding]:
    """Where the new cup reads more in light wind, the old one dragged, though it seemed normal.

    That began after the last time at which it read as its successor does, if it ever did.
    """
    series = likelihood.series
    mounted = int(likelihood.mounted[series.cups.index(finding.sensor)])
    own = (one for one in state.findings if one.sensor == finding.sensor and one.is_fault)
    known = any(one.confirmed and one.covers(finding.first - 1) for one in own)
    freer = (finding.kind, finding.signature) == ("replaced", "friction")
    if not freer or known or finding.size < c.MAKES_DIFFER_M2_S2:
        return []
    trace, _ = trace_of(finding, likelihood, slice(mounted, None))
    old, new = trace.between(None, finding.start), trace.between(finding.start, None)
    if not (len(old) and len(new)):
        return []
    start = old.starts[old.support(new.mean, -finding.size).argmax()]
    first = series.place_of(start)
    if from_start := first < mounted + c.FRESH_WINDOWS:
        since = [one.time for one in state.renewals if one.sensor == finding.sensor]
        first, start = mounted, max([series.starts[mounted], *since])
    worn = replace(finding, kind="friction", size=-finding.size, start=start, profile=())
    return [replace(worn, first=first, stage=first, from_start=from_start, in_hindsight=True)]
