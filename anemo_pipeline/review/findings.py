"""Findings as the queue lists them, and the lines that deciding on one adds to the review file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from anemo_pipeline.decisions.decision import FOREVER, Decision, Decisions, Span, Spans, tagged
from anemo_pipeline.methods.evidence import EpisodeKind
from anemo_pipeline.record import BoolArray, TimeArray

Action = Literal["confirm", "dismiss", "exclude"]


@dataclass(frozen=True)
class Finding:
    """An episode, an event, or a stretch that is flagged for a lesser reason."""

    sensor: str | None
    kind: str
    span: Span
    loss_pct: float | None = None


def lines_for(
    action: Action,
    sensor: str | None,
    span: Span,
    note: str,
    finding: Finding | None,
    step: np.timedelta64,
) -> list[Decision]:
    """`span` is the stretch that the analyst has chosen. `step` is the logging interval."""
    if finding is None or action == "exclude":
        return [Decision(sensor, *span, "exclude", note)]
    sensor, about = finding.sensor, tagged(note, finding.kind)
    if action == "dismiss":
        return [Decision(sensor, *finding.span, "keep", about)]
    trimmed = Spans([span]).outside(*finding.span)
    if finding.kind in get_args(EpisodeKind):
        confirmed = Decision(sensor, *span, "exclude", tagged(note, finding.kind, finding.loss_pct))
        return [confirmed, *(Decision(sensor, *one, "keep", about) for one in trimmed)]
    # Anemo allows for an event and may undo it, which it could not if the rows were excluded.
    # So only the row in which it happened is, and any that the analyst has added to it.
    added = Spans([finding.span]).outside(*span)
    return [
        *(Decision(sensor, *one, "exclude", about) for one in [(span[0], span[0] + step), *added]),
        *(Decision(sensor, *one, "keep", note) for one in trimmed),
    ]


def superseded(decisions: Decisions, action: Action, finding: Finding | None) -> list[Decision]:
    """What was decided on this finding before."""
    if finding is None or action == "exclude":
        return []
    subject = finding.sensor, finding.kind, finding.span
    return [*decisions.about("exclude", *subject), *decisions.about("keep", *subject)]


def flagged(
    sensor: str, times: TimeArray, flags: Sequence[Finding], decisions: Decisions
) -> BoolArray:
    """What `flags` will hold of a sensor once a run has applied these decisions."""
    standing = Spans(
        one.span
        for one in flags
        if one.sensor == sensor and not decisions.about("keep", sensor, one.kind, one.span)
    )
    by_anemo = standing.hold(times) & ~decisions.kept(sensor).hold(times)
    return by_anemo | decisions.excluded(sensor).hold(times)


def as_ms(time: np.datetime64) -> int | None:
    """A time as the page has it."""
    return None if time == FOREVER else int(time.astype("datetime64[ms]").astype(np.int64))
