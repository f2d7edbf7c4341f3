"""The lines of the review file that each of the page's actions adds and removes."""

from collections.abc import Iterable, Sequence

from anemo_pipeline.decisions.decision import (
    EPISODE_KINDS,
    ON_A_FINDING,
    Choice,
    Decision,
    Decisions,
    tagged,
)
from anemo_pipeline.decisions.matching import Finding, Matching, subjects
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.review.requests import Change, Intent, Line, Queued, as_decisions, as_lines
from anemo_pipeline.review.site import Site
from anemo_pipeline.spans import Span, Spans


def change_for(intent: Intent, site: Site, decided: Decisions) -> Change:
    """Refused unless the analyst has seen the finding's decision as it is now."""
    if intent.action == "exclude":
        if not site.has_a_row(intent.sensor, intent.span):
            raise AnemoError("The chosen stretch covers no row.")
        excluded = Decision(intent.sensor, *intent.span, "exclude", intent.note)
        return Change(site=site.name, add=as_lines([excluded]))
    if intent.finding is None:
        raise AnemoError(f"Choose a finding to {intent.action}.")
    findings = _present(intent.finding, site)
    earlier = decisions_on(findings, site.matching(decided), decided, site)
    if as_lines(earlier) != intent.finding.lines:
        raise AnemoError("It was changed meanwhile, in another tab or in the file. Look again.")
    if intent.action == "reopen" and not earlier:
        raise AnemoError("No line names just this finding. Remove the line that covers it instead.")
    numbers = {one.line for one in earlier}
    whole = [one for one in site.own(decided) if one.line in numbers]
    add = [] if intent.action == "reopen" else _decided(intent, findings, earlier)
    # A line's other sensors may since have been given a finding of their own.
    others = [one for one in whole if one not in earlier]
    return Change(site=site.name, add=as_lines([*add, *others]), remove=as_lines(whole))


def whole_change(change: Change, site: Site, decided: Decisions) -> Change:
    """A removal takes all of a decision's lines, and an undoing may not overrule a newer one."""
    left = as_decisions(_lines_left(change, site, decided))
    standing = site.matching(Decisions(tuple(one for one in left if one.decision in ON_A_FINDING)))
    restored = site.matching(Decisions(as_decisions(change.add)))
    if standing.lines.keys() & restored.lines.keys():
        raise AnemoError("It was decided on meanwhile, in another tab or in the file.")
    gone = as_decisions(change.remove)
    cuts = [one for one in left if _is_cut_from(one, gone, ())]
    return change.model_copy(update={"remove": [*change.remove, *as_lines(cuts)]})


def after(change: Change, site: Site, decided: Decisions) -> Decisions:
    """The decisions as they would stand, those of cleaning files included."""
    own = as_decisions([*_lines_left(change, site, decided), *change.add])
    return Decisions((*own, *(one for one in decided.listed if one.file != site.file)))


def decisions_on(
    findings: Sequence[Finding], matching: Matching, decided: Decisions, site: Site
) -> list[Decision]:
    """Those in the review file that are about these findings, and about no other."""
    named = {one for finding in findings for one in matching.lines.get(finding, ())}
    about = [
        one
        for one in named
        if one.file == site.file and set(matching.findings[one]) <= set(findings)
    ]
    if any(one.decision == "exclude" for one in about):
        about += [one for one in site.own(decided) if _is_cut_from(one, about, findings)]
    return sorted(set(about), key=lambda one: (one.line, one.sensor or ""))


def _lines_left(change: Change, site: Site, decided: Decisions) -> list[Line]:
    return [line for line in as_lines(site.own(decided)) if line not in change.remove]


def _is_cut_from(one: Decision, lines: Iterable[Decision], findings: Sequence[Finding]) -> bool:
    """The older form of a confirmation has a `keep` line for each end that was cut off."""
    ends = [finding.end for finding in findings]
    return one.decision == "keep" and any(
        one.start == line.end or one.end == line.start
        if line.finding in EPISODE_KINDS
        else one.note == line.remark and one.end in (line.start, *ends)
        for line in lines
        if line.finding
        and (line.decision, line.sensor) == ("exclude", one.sensor)
        and one.finding == (line.finding if line.finding in EPISODE_KINDS else None)
    )


def _present(queued: Queued, site: Site) -> list[Finding]:
    """A run may have moved its ends since the page listed it."""
    findings = []
    for sensor in queued.sensors:
        alike = [one for one in site.findings.get(sensor, ()) if one.kind == queued.kind]
        findings += subjects(Decision(sensor, *queued.found.span, "dismiss"), alike)
    if not findings:
        raise AnemoError("The newest results no longer have this finding.")
    return findings


def _decided(
    intent: Intent, findings: Sequence[Finding], earlier: Sequence[Decision]
) -> list[Decision]:
    """It takes over the earlier lines' own cells, and their note unless it has a new one."""
    assert intent.finding
    kind, loss_pct, found = intent.finding.kind, intent.finding.loss_pct, intent.finding.found.span
    note = intent.note or _joined(one.remark for one in earlier)
    cells = [cell for one in earlier for cell in one.own_cells]
    own = tuple((n, _joined(text for name, text in cells if name == n)) for n in dict(cells))
    if kind in EPISODE_KINDS and any(one.decision == "exclude" for one in earlier):
        found = _hull([found, *(one.span for one in earlier if one.decision == "keep")])
    if intent.action == "dismiss":
        span, note = found, tagged(note, kind, loss_pct)
    elif Spans([intent.span]).within(*found):
        span, note = intent.span, tagged(note, kind, loss_pct, found)
    else:
        raise AnemoError("The chosen stretch lies outside the finding. Exclude it instead.")
    choice: Choice = "dismiss" if intent.action == "dismiss" else "confirm"
    return [Decision(one.sensor, *span, choice, note, own_cells=own) for one in findings]


def _joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _hull(spans: Sequence[Span]) -> Span:
    return min(start for start, _ in spans), max(end for _, end in spans)
