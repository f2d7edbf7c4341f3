"""The lines of the review file that each of the page's actions adds and removes."""

from typing import get_args

import numpy as np

from anemo_pipeline.decisions.decision import Decision, Decisions, Spans, tagged
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.methods.evidence import EpisodeKind
from anemo_pipeline.review.requests import Finding, Intent


def lines_for(
    intent: Intent, decided: Decisions, step: np.timedelta64
) -> tuple[list[Decision], list[Decision]]:
    """Those to add, and those to remove. `step` is the logging interval."""
    finding = intent.finding
    if intent.action == "exclude":
        return [Decision(intent.sensor, *intent.span, "exclude", intent.note)], []
    if finding is None:
        raise AnemoError(f"Choose a finding to {intent.action}.")
    add, earlier = [], []
    for sensor in finding.sensors:
        subject = sensor, finding.kind, finding.span
        earlier += [*decided.about("exclude", *subject), *decided.about("keep", *subject)]
        if intent.action == "confirm":
            add += _confirmed(intent, finding, sensor, step)
        elif intent.action == "dismiss":
            add.append(Decision(sensor, *finding.span, "keep", tagged(intent.note, finding.kind)))
    if not (add or earlier):
        raise AnemoError("No line names this finding. Remove the line that covers it instead.")
    return add, earlier


def is_near(intent: Intent, finding: Finding) -> bool:
    """Whether the chosen stretch can be the finding with its ends moved."""
    return bool(Spans([intent.span]).within(*finding.span))


def _confirmed(
    intent: Intent, finding: Finding, sensor: str | None, step: np.timedelta64
) -> list[Decision]:
    if not is_near(intent, finding):
        raise AnemoError("The chosen stretch lies outside the finding. Exclude it instead.")
    span, note = intent.span, intent.note
    about, trimmed = tagged(note, finding.kind), Spans([span]).outside(*finding.span)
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
