"""The queue of findings and the list of sites, as the page shows them."""

from collections.abc import Mapping, Sequence
from typing import Any

from anemo_pipeline.decisions.decision import Decisions
from anemo_pipeline.decisions.effects import span_of
from anemo_pipeline.decisions.site import review_name
from anemo_pipeline.report.source import Row
from anemo_pipeline.review.requests import Line, as_ms
from anemo_pipeline.review.site import Site

_MOST_FINDINGS = 500
_DRAWN = ("anemometer", "vane", "thermometer")


def listing(sites: Mapping[str, Site], queue: Sequence[Row]) -> dict[str, Any]:
    """`queue` has rows of sql/queue.sql."""
    decided = {name: site.decisions() for name, site in sites.items()}
    states = [_state(row, sites[row["site"]], decided[row["site"]]) for row in queue]
    # In a long queue, what is decided makes room for what is not.
    places = sorted(range(len(queue)), key=lambda place: states[place] != "open")
    return {
        "findings": [_finding(queue[n], states[n]) for n in sorted(places[:_MOST_FINDINGS])],
        "open": states.count("open"),
        "total": len(queue),
        "sites": [_site(site, decided[name]) for name, site in sites.items()],
    }


def _state(row: Row, site: Site, decisions: Decisions) -> str:
    """It is open while it is for any of its sensors."""
    if not decisions.listed:
        return "open"
    start, end = span_of(row)
    span = start, min(end, site.period[1])
    states = {decisions.state(sensor, row["kind"], span) for sensor in row["sensors"]}
    return next(state for state in ("open", "confirmed", "dismissed") if state in states)


def _finding(row: Row, state: str) -> dict[str, Any]:
    start, end = map(as_ms, span_of(row))
    shown = {key: row[key] for key in ("site", "sensors", "kind", "loss_pct", "reasons")}
    return shown | {"start": start, "end": end, "state": state}


def _site(site: Site, decisions: Decisions) -> dict[str, Any]:
    file = review_name(site.name)
    return {
        "name": site.name,
        "caption": site.caption,
        "start": as_ms(site.period[0]),
        "end": as_ms(site.period[1]),
        "step": site.step_ms,
        "sensors": [name for kind in _DRAWN for name in site.of_kind(kind)],
        "file": file,
        "decisions": [Line.of(one) for one in decisions.listed if one.file == file],
        "cleaning_files": sorted({one.file for one in decisions.listed} - {file}),
        "problems": [one.problem for one in decisions.wrong],
    }
