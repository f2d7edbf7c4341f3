"""Each sensor's likeliest finding, with the others' taken as given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.explanations import WINDOWS_A_YEAR
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood, Odds
from anemo_pipeline.methods.diagnosis.shapes import Shapes, shapes_for
from anemo_pipeline.methods.diagnosis.state import Finding
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# This bounds the memory, and changes no answer.
_NODES_AT_ONCE = 48


class Proposer:
    """Of the explanations by sector, if each cup's `sectors` is given, or else of the others.

    `anywhere` looks through all windows at once, as in the baseline.
    """

    def __init__(
        self, likelihood: Likelihood, anywhere: bool, sectors: FloatArray | None = None
    ) -> None:
        self.likelihood, self.series, self.anywhere = likelihood, likelihood.series, anywhere
        self._sectors, self.by_sector = sectors, sectors is not None
        self._channel = None if sectors is None else likelihood.sectors(sectors)

    def node(self, finding: Finding) -> int:
        return self.series.node_of(finding.sensor, finding.kind)

    def best(
        self, nodes: IntArray, findings: Sequence[Finding], latest: Mapping[int, Finding]
    ) -> Iterator[tuple[int, Finding | None]]:
        """Each node's likeliest finding in place of its `latest`; None if there is none to keep."""
        likelihood, count = self.likelihood, self.series.count
        given = [one for one in findings if latest.get(self.node(one)) is not one]
        own, others = (
            likelihood.unsound(given, self.by_sector),
            likelihood.unsound(findings, self.by_sector),
        )
        if self.by_sector:
            others |= likelihood.unsound([one for one in findings if one.is_fault])
        usable, taken = likelihood.usable(own, others), np.tile(likelihood.chosen, (len(own), 1))
        for one in given:
            taken[self.node(one), one.first : one.after] |= bool(one.sector) == self.by_sector
        revised = np.isin(nodes, list(latest))
        for group in (nodes[revised], nodes[~revised]):
            for at in range(0, len(group), _NODES_AT_ONCE):
                some = group[at : at + _NODES_AT_ONCE]
                olds = [latest[node] for node in some if node in latest]
                each = [shapes_for(count, False, old) for old in olds]
                shapes = Shapes.side_by_side(each) if olds else shapes_for(count, self.anywhere)
                tried = list(likelihood.odds(some, shapes, usable, self._channel))
                odds = np.array([one.log_odds for one in tried])
                if self.by_sector:
                    sizes = np.array([one.size for one in tried])
                    odds += self._given_a_fault(some, shapes, sizes, findings)
                odds[~self._allowed(some, shapes, tried, taken[some], olds)] = -np.inf
                for place, node in enumerate(some.tolist()):
                    way, shape = map(
                        int, np.unravel_index(odds[..., place].argmax(), odds.shape[:2])
                    )
                    if (best := float(odds[way, shape, place])) > (c.KEEPING_ODDS if olds else 0):
                        yield node, self._finding(node, tried[way], shapes, (shape, place), best)
                    else:
                        yield (
                            node,
                            self._unseen(olds[place], tried[0], shapes, place) if olds else None,
                        )

    def _allowed(
        self,
        nodes: IntArray,
        shapes: Shapes,
        tried: Sequence[Odds],
        taken: BoolArray,
        olds: Sequence[Finding],
    ) -> BoolArray:
        """(explanation, shape, node)."""
        likelihood, count = self.likelihood, self.series.count
        mounted, expected = likelihood.mounted[nodes], likelihood.has_expected_level[nodes]
        from_start, lasts = (shapes.first <= mounted) & ~shapes.slow, shapes.after == count
        # What was wrong from the start may hold lesser findings.
        free = ~((shapes.profile > 0) & taken).any(axis=2) | (
            from_start & (not likelihood.rules.chosen)
        )
        # Without a partner or a fleet, a sensor's first windows are all that says what is normal.
        free &= expected | np.where(
            from_start, ~lasts, shapes.first - mounted >= c.FRESH_WINDOWS // 2
        )
        # Past the baseline, only a partner can show that an old sensor has always been wrong.
        new = lasts & (count - mounted <= 3 * c.FRESH_WINDOWS)
        known = np.array([old.from_start for old in olds] or [False])
        free &= ~from_start | known | new | (expected & (not self.series.on_farm)) | self.anywhere
        # A fault's complement fits as well, and must not win because the fault is disputed.
        odds = np.max([one.log_odds for one in tried], axis=0)
        free &= ~from_start | (odds >= odds.max(axis=0) - c.ESTABLISHED_ODDS)
        # Whether a known fault is an exchange after all is for its dating to say.
        faulty = np.array([old.is_fault and old.confirmed for old in olds] or [False])
        return np.array(
            [
                free
                & (one.margin >= (c.KEEPING_ODDS if olds else 0))
                & ~(faulty & (one.explanation.kind == "replaced"))
                for one in tried
            ]
        )

    def accounts_for(self, other: Finding, size: FloatArray | float) -> BoolArray:
        """Whether a loss of this size in the cup's sector makes up most of a fall of its level."""
        assert self._sectors is not None
        node = self.node(other)
        share = self.series.share_from(self._sectors[node], node, slice(other.first, other.after))
        return np.less(size * share, other.size / 2) & (
            other.signature == "level" and other.size < 0
        )

    def _given_a_fault(
        self, nodes: IntArray, shapes: Shapes, sizes: FloatArray, findings: Sequence[Finding]
    ) -> FloatArray:
        """Where a fault has been found, something has happened, and the question is only what.

        A loss that varies with speed or time varies by sector too. So beside a lasting fault, a
        new sector is believed only in place of it.
        """
        odds = np.zeros(sizes.shape)
        known = {self.node(one) for one in findings if one.sector and one.confirmed and not one.end}
        for one in (one for one in findings if one.is_fault and self.node(one) in nodes):
            own, near = nodes == self.node(one), abs(shapes.first - one.first) <= c.REVISED_WINDOWS
            instead = near & own & self.accounts_for(one, sizes)
            odds[instead] = np.log(WINDOWS_A_YEAR / c.FAULTS_PER_YEAR)
            if one.confirmed and one.after is None and self.node(one) not in known:
                odds[own & ~instead] = -np.inf
        return odds

    def _finding(
        self, node: int, found: Odds, shapes: Shapes, at: tuple[int, int], log_odds: float
    ) -> Finding:
        cups, count, mounted = (
            self.series.cups,
            self.series.count,
            int(self.likelihood.mounted[node]),
        )
        cell = at[0], min(at[1], shapes.first.shape[1] - 1)
        first, after = max(int(shapes.first[cell]), mounted), int(shapes.after[cell])
        from_start = first == mounted and not shapes.slow[cell]
        return Finding(
            cups[node % len(cups)],
            found.explanation.kind,
            found.explanation.signature,
            first,
            after if after < count else None,
            tuple(np.trim_zeros(shapes.profile[cell][first:after] - 1, "b") + 1),
            float(found.size[at]),
            float(found.error[at]),
            log_odds,
            float(min(found.margin[at], 1e3)),
            tuple(found.shares[at].tolist()),
            found=count - 1,
            stage=max(int(shapes.stage[cell]), first),
            from_start=from_start,
            in_doubt=log_odds < 0,
            in_hindsight=from_start and not self.anywhere,
            slow=bool(shapes.slow[cell]),
            sector=None if self._sectors is None else tuple(self._sectors[node].tolist()),
        )

    def _unseen(self, old: Finding, tried: Odds, shapes: Shapes, at: int) -> Finding | None:
        """An established finding stays. It ends, if the witnesses could show it and do not."""
        count = self.series.count
        if not old.is_established or old.found >= count - 1 - c.REVISED_WINDOWS:
            return None
        lasting = (shapes.first[:, at] == old.first) & (shapes.after[:, at] == count), at
        blind = old.kind == "friction" or tried.error[lasting].min() > abs(old.size) / 2
        blind |= tried.log_odds[lasting].max() > c.ESTABLISHED_ODDS
        return (
            replace(old, in_doubt=True)
            if blind or old.after is not None
            else replace(old, after=count - 1)
        )
