"""The queue of findings and the list of sites, as the page shows them."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from anemo_pipeline.decisions.decision import Decisions
from anemo_pipeline.decisions.matching import Matching, State
from anemo_pipeline.report.source import Row
from anemo_pipeline.review.actions import decisions_on
from anemo_pipeline.review.requests import as_lines, as_ms
from anemo_pipeline.review.site import Site
from anemo_pipeline.spans import Span

_MOST_FINDINGS = 500
_DRAWN = ("anemometer", "vane", "thermometer")


def listing(sites: Mapping[str, Site], queue: Sequence[Row]) -> dict[str, Any]:
    """`queue` has rows of sql/queue.sql."""
    decided = {name: site.decisions() for name, site in sites.items()}
    matched = {name: site.matching(decided[name]) for name, site in sites.items()}
    found = [
        _finding(row, sites[row["site"]], decided[row["site"]], matched[row["site"]])
        for row in queue
    ]
    # In a long queue, what is decided makes room for what is not.
    places = sorted(range(len(found)), key=lambda place: found[place]["state"] != "open")
    return {
        "findings": [found[place] for place in sorted(places[:_MOST_FINDINGS])],
        "open": sum(one["state"] == "open" for one in found),
        "total": len(queue),
        "sites": [_site(site, decided[name]) for name, site in sites.items()],
    }


def _finding(row: Row, site: Site, decisions: Decisions, matching: Matching) -> dict[str, Any]:
    """It is open while it is for any of its sensors. Once confirmed, it has the analyst's ends."""
    findings = site.findings_of(row)
    states = set(map(matching.state, findings))
    lines = decisions_on(findings, matching, decisions, site)
    span = next((one.span for one in lines if one.decision == "confirm"), findings[0].span)
    return {
        **{key: row[key] for key in ("site", "sensors", "kind", "loss_pct", "reasons")},
        **_ends(span),
        "found": _ends(findings[0].span),
        "state": next(state for state in get_args(State) if state in states),
        "lines": as_lines(lines),
        "left_out": [
            one.sensor for one in findings if decisions.excluded(one.sensor).within(*one.span)
        ],
    }


def _ends(span: Span) -> dict[str, int | None]:
    return {"start": as_ms(span[0]), "end": as_ms(span[1])}


def _site(site: Site, decisions: Decisions) -> dict[str, Any]:
    return {
        "name": site.name,
        "caption": site.caption,
        "start": as_ms(site.period[0]),
        "end": as_ms(site.period[1]),
        "step": site.step_ms,
        "sensors": [name for kind in _DRAWN for name in site.of_kind(kind)],
        "file": site.file,
        "decisions": as_lines(site.own(decisions)),
        "cleaning_files": sorted({one.file for one in decisions.listed} - {site.file}),
        "problems": site.problems(decisions),
    }
