"""Which explanations hold after the newest window.

Each sensor's latest finding is set against every other course that it may have taken, and against
none. So one comparison of posterior odds opens a finding, sizes it, ends it and withdraws it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.proposals import Proposer
from anemo_pipeline.methods.diagnosis.sectors import sectors_to_try
from anemo_pipeline.methods.diagnosis.state import Finding
from anemo_pipeline.record import IntArray

_MOST_ROUNDS = 6


def searched(likelihood: Likelihood, findings: Sequence[Finding], anywhere: bool) -> list[Finding]:
    """`anywhere` looks through all windows at once, as in the baseline, and revises nothing."""
    series, findings = likelihood.series, list(findings)
    if not series.on_farm:
        nodes, sectors = sectors_to_try(series, findings)
        if len(nodes):
            findings = _Search(Proposer(likelihood, False, sectors), findings).settled(nodes)
    everyone = np.flatnonzero(series.real.any(axis=1))
    cups, powers = np.split(everyone, [np.searchsorted(everyone, len(series.cups))])
    # An anemometer's fault would move its power's own link, so the anemometers come first.
    search = _Search(Proposer(likelihood, anywhere), findings)
    spans = {(one.sensor, one.kind, one.first, one.after) for one in search.settled(cups)}
    findings = search.settled(powers)
    moved = spans != {(one.sensor, one.kind, one.first, one.after) for one in findings}
    if moved:
        search.settled(cups)
    return search.with_fewer_gains(cups) or search.with_fewer_faults(cups)


class _Search:
    def __init__(self, proposer: Proposer, findings: list[Finding]) -> None:
        self._proposer, self._series, self._findings = proposer, proposer.series, findings

    def settled(self, nodes: IntArray) -> list[Finding]:
        """A new finding may explain what its witnesses show, so those are tried again beside it."""
        proposer, series, pending = self._proposer, self._series, nodes
        for _ in range(_MOST_ROUNDS if len(nodes) else 0):
            before, latest = (
                proposer.likelihood.unsound(self._findings, proposer.by_sector),
                self._latest(),
            )
            best = dict(proposer.best(pending, self._findings, latest))
            odds = np.full(len(series.witness), -np.inf)
            for node, found in best.items():
                if node in latest:
                    self._revise(latest[node], found)
                elif found and min(found.log_odds, found.margin) > 0:
                    odds[node] = found.log_odds + min(found.margin, c.ESTABLISHED_ODDS)
            after = proposer.likelihood.unsound(self._findings, proposer.by_sector)
            moved, waiting = (before != after).any(axis=1), odds > -np.inf
            for node in np.flatnonzero(waiting).tolist():
                witnesses, found = series.witness[node][series.real[node]], best[node]
                if found and odds[node] >= odds[witnesses].max() and not moved[witnesses].any():
                    self._add(found)
                    moved[node], waiting[node] = True, False
            beside = (moved[series.witness] & series.real).any(axis=1)
            if not len(pending := nodes[(waiting | beside | moved * proposer.anywhere)[nodes]]):
                break
        return self._findings

    def with_fewer_faults(self, nodes: IntArray) -> list[Finding]:
        """Witnesses of a cup that reads high all seem low, and once two are accused, neither can
        clear the other. So a witness of several disputed faults is tried in place of them.
        """
        proposer, series, latest = self._proposer, self._series, self._latest()
        disputed = [
            node for node, one in latest.items() if one.is_fault and one.margin < c.DISPUTED_MARGIN
        ]
        accused = np.isin(series.witness, disputed) & series.real
        for node in nodes[accused[nodes].sum(axis=1) > 1].tolist():
            if node in latest:
                continue
            doubted = [latest[one] for one in series.witness[node][accused[node]]]
            rest = [one for one in self._findings if one not in doubted]
            ((_, found),) = proposer.best(np.array([node]), rest, {})
            if found and found.margin > 0:
                trial = _Search(proposer, [*rest, found]).settled(nodes)
                if len(trial) < len(self._findings):
                    return trial
        return self._findings

    def with_fewer_gains(self, nodes: IntArray) -> list[Finding] | None:
        """Where most cups read low, the rest seem high. So losses are tried in place of several."""
        gains = {node: one for node, one in self._latest().items() if _is_a_gain(one)}
        gains = {node: one for node, one in gains.items() if one.margin < c.ESTABLISHED_ODDS}
        if len(gains) < 2 or self._series.on_farm:
            return None
        trial = _Search(self._proposer, [f for f in self._findings if f not in gains.values()])
        trial.settled(np.setdiff1d(nodes, list(gains)))
        found = trial.settled(nodes)
        fewer = sum(map(_is_a_gain, found)) < sum(map(_is_a_gain, self._findings))
        return found if fewer and len(found) <= len(self._findings) + 1 else None

    def _latest(self) -> dict[int, Finding]:
        proposer = self._proposer
        own = [one for one in self._findings if bool(one.sector) == proposer.by_sector]
        latest = {proposer.node(one): one for one in sorted(own, key=lambda one: one.first)}
        return {
            node: one
            for node, one in latest.items()
            if not proposer.anywhere
            and one.is_revisable(self._series.count)
            and (one.sector or one.first >= proposer.likelihood.mounted[node])
        }

    def _revise(self, old: Finding, new: Finding | None) -> None:
        self._findings.remove(old)
        if new is None:
            return
        count = self._series.count
        overlaps = new.first < (old.after or count) and old.first < (new.after or count)
        alike = new.from_start or not old.in_hindsight
        if overlaps and alike and (new.size * old.size > 0 or new.first == old.first):
            self._add(_continued(old, new))
            return
        if old.confirmed and old.first < new.first:
            self._findings.append(replace(old, after=min(old.after or new.first, new.first)))
        if min(new.log_odds, new.margin) > 0:
            self._add(new)

    def _add(self, new: Finding) -> None:
        """It takes the place of what was found in the windows that it explains."""
        proposer, first, last = self._proposer, new.first, (new.after or self._series.count) - 1
        if new.sector:
            first, last = first - c.REVISED_WINDOWS, new.found

        def gives_way(old: Finding) -> bool:
            if old.sector or proposer.node(old) != proposer.node(new):
                return False
            within = first <= old.first <= last
            return within and (not new.sector or bool(proposer.accounts_for(old, new.size)))

        self._findings = [*(one for one in self._findings if not gives_way(one)), new]


def _is_a_gain(finding: Finding) -> bool:
    return finding.kind == "loss" and finding.size > 0


def _continued(old: Finding, new: Finding) -> Finding:
    """The new account of the same change, with what was already known of it."""
    same_start = new.first == old.first and new.slow == old.slow
    # A fault that has long been known, or is dated to the day, keeps its start when it grows.
    known = old.is_established and (old.first + 1 if old.sharp else old.found) < new.first
    if known:
        before = old.over(new.first)[old.first :] * min(old.size / new.size, 1)
        profile = (*before.tolist(), *new.profile)
        new = replace(
            new, first=old.first, profile=profile, from_start=old.from_start, slow=old.slow
        )
    return replace(
        new,
        found=old.found if new.sector == old.sector else new.found,
        kind=old.kind if same_start and old.signature == new.signature else new.kind,
        log_odds=max(new.log_odds, old.log_odds) if old.confirmed else new.log_odds,
        confirmed=old.confirmed and (same_start or old.is_fault == new.is_fault),
        start=old.start if same_start or known else None,
        end=old.end if new.after == old.after else None,
        sharp=old.sharp,
        in_hindsight=new.from_start and (old.in_hindsight or not old.from_start),
    )
