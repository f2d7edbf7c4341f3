"""Which finding each decision is about, and what that makes of the finding and its flags."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from anemo_pipeline.decisions.decision import EPISODE_KINDS, ON_A_FINDING, Decision, Decisions
from anemo_pipeline.record import DAY
from anemo_pipeline.spans import FOREVER, Span, Spans

# Nobody has decided on a finding that is `excluded` or `kept`: other lines cover most of its rows.
State = Literal["open", "confirmed", "dismissed", "excluded", "kept"]

# How far later rows can move the start of wear, and that of anything sudden.
_WEAR_MOVES, _START_MOVES = 30 * DAY, 3 * DAY
# An estimate of one and the same loss varies by less than this factor, or these points.
_GROWN_FACTOR, _GROWN_PCT = 1.5, 1.0
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Finding:
    """An episode or an event of one sensor. `end` is FOREVER while it lasts."""

    sensor: str | None
    kind: str
    start: np.datetime64
    end: np.datetime64
    loss_pct: float = field(default=np.nan, compare=False)

    @property
    def span(self) -> Span:
        return self.start, self.end


class Matching:
    """A site's decisions on its findings. `until` is the end of its record."""

    def __init__(
        self, decisions: Decisions, findings: Iterable[Finding], until: np.datetime64
    ) -> None:
        self._decisions, self._until = decisions, until
        by_kind: dict[str | None, dict[str | None, list[Finding]]] = defaultdict(dict)
        for finding in findings if decisions.listed else ():
            by_kind[finding.kind].setdefault(finding.sensor, []).append(finding)
        self.lines: dict[Finding, list[Decision]] = {}
        self.findings: dict[Decision, list[Finding]] = {}
        for one in decisions.listed:
            of_kind = by_kind[one.finding]
            for own in [of_kind.get(one.sensor, [])] if one.sensor else of_kind.values():
                for finding in subjects(one, own):
                    self.lines.setdefault(finding, []).append(one)
                    self.findings.setdefault(one, []).append(finding)

    def state(self, finding: Finding) -> State:
        if said := {one.decision for one in self.in_force(finding)}:
            return "confirmed" if said & {"confirm", "exclude"} else "dismissed"
        span = finding.start, max(min(finding.end, self._until), finding.start + _SECOND)
        if self._decisions.excluded(finding.sensor).share_of(*span) > 0.5:
            return "confirmed" if self._has_own_exclusion(finding, span) else "excluded"
        return "kept" if self._decisions.kept(finding.sensor).share_of(*span) > 0.5 else "open"

    def is_lifted(self, finding: Finding) -> bool:
        """Whether a decision on it lifts all of its flag."""
        return any(one.decision in ("dismiss", "keep") for one in self.in_force(finding))

    def trimmed(self, finding: Finding) -> Span:
        """Its stretch, without the ends that the analyst cut off on confirming it."""
        start, end = finding.span
        for one in self.in_force(finding):
            start = max(start, one.start) if one.start > one.found[0] else start
            end = min(end, one.end) if one.end < one.found[1] else end
        return start, max(start, end)

    def untrimmed(self, finding: Finding) -> Finding:
        """A confirmed one that has the analyst's ends gets Anemo's back."""
        start, end = finding.span
        for one in self.in_force(finding):
            start = one.found[0] if start == one.start else start
            end = one.found[1] if end == one.end else end
        return replace(finding, start=start, end=end)

    def in_force(self, finding: Finding) -> list[Decision]:
        """A line that names this very finding goes before one that names all in a stretch."""
        lines = self.lines.get(finding, [])
        own = [one for one in lines if one.decision in ON_A_FINDING]
        return [one for one in own or lines if not has_outgrown(finding, one)]

    def _has_own_exclusion(self, finding: Finding, span: Span) -> bool:
        """To exclude just a fault's stretch of its sensor is to confirm it by hand."""
        return finding.kind != "icing" and any(
            Spans([span]).share_of(one.start, min(one.end, self._until)) > 0.5
            and Spans([(one.start, one.end)]).share_of(*span) > 0.5
            for one in self._decisions.listed
            if (one.sensor, one.decision, one.finding) == (finding.sensor, "exclude", None)
            and one.start < self._until
        )


def subjects(one: Decision, findings: Sequence[Finding]) -> list[Finding]:
    """Among findings of its kind and of one sensor: the nearest, or all in an older line's span."""
    if one.decision not in ON_A_FINDING:
        slack = 0 * DAY if one.finding in EPISODE_KINDS else _START_MOVES
        end = one.end if one.end < FOREVER else one.start + _WEAR_MOVES
        return [found for found in findings if one.start < found.end and found.start - slack < end]

    def apart(found: Finding) -> np.timedelta64:
        return min(abs(found.start - one.start), abs(found.start - one.found[0]))

    def can_be_it(found: Finding) -> bool:
        # A sensor's episodes of one kind never overlap each other. Its events may.
        if found.kind in EPISODE_KINDS and (one.end < FOREVER or found.start <= one.start):
            return True
        return bool(apart(found) <= (_WEAR_MOVES if found.kind == "degraded" else _START_MOVES))

    overlapping = (found for found in findings if one.start < found.end and found.start < one.end)
    return sorted(filter(can_be_it, overlapping), key=apart)[:1]


def has_outgrown(finding: Finding, one: Decision) -> bool:
    size = abs(one.loss_pct)
    grown = abs(finding.loss_pct) > max(_GROWN_FACTOR * size, size + _GROWN_PCT)
    return one.decision == "dismiss" and grown
