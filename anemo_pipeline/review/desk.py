"""What the page asks for and is told. Times are milliseconds since 1970, on the logger's clock."""

import threading
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, Field

from anemo_pipeline.decisions.decision import FOREVER, Choice, Decision, Decisions, Span
from anemo_pipeline.decisions.effects import span_of
from anemo_pipeline.decisions.site import review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.source import fetch, grouped
from anemo_pipeline.review import plots
from anemo_pipeline.review.findings import Action, Finding, as_ms, lines_for, superseded
from anemo_pipeline.review.rescoring import Rescorer
from anemo_pipeline.review.site import SITES, Site
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.fingerprints import FileStat, fingerprint, stat_of
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import sql_file

_MOST_FINDINGS = 500
# From 1900 to 2200.
Milliseconds = Annotated[float, Field(ge=-2.21e12, le=7.3e12)]


class Stretch(BaseModel):
    sensor: str | None = None
    start: Milliseconds
    end: Milliseconds | None = None

    @property
    def span(self) -> Span:
        start = np.datetime64(round(self.start / 1000), "s")
        end = FOREVER if self.end is None else np.datetime64(round(self.end / 1000), "s")
        if end <= start:
            raise AnemoError("The end must be later than the start.")
        return start, end


class Noted(Stretch):
    note: Annotated[str, Field(max_length=10_000), AfterValidator(str.strip)] = ""


class Line(Noted):
    decision: Choice


class Found(Stretch):
    kind: str
    loss_pct: float | None = None


class View(Stretch):
    site: str
    reference: str | None = None


class Intent(Noted):
    site: str
    action: Action = "exclude"
    finding: Found | None = None


class Change(BaseModel):
    site: str
    add: list[Line] = []
    remove: list[Line] = []


class Listing(BaseModel):
    """`site` narrows the queue. If `version` is still the present one, little is sent."""

    site: str | None = None
    version: str = ""


class Desk:
    """One per server. It holds the last run's results, and no decision: those are in the files."""

    def __init__(self, folder: DataFolder, rescorer: Rescorer | None) -> None:
        self._folder, self._rescorer = folder, rescorer
        self._lock = threading.Lock()
        self._database: FileStat | None = None
        self._last_site: Site | None = None
        self._load()

    def state(self, asked: Listing) -> dict[str, Any]:
        self._reload_if_changed()
        sites = self._sites
        files = [stat_of(self._folder.root / review_name(name)) for name in sites]
        state: dict[str, Any] = {
            "version": fingerprint(self._database, files, asked.site),
            "busy": bool(self._rescorer and self._rescorer.busy),
            "problem": self._rescorer and self._rescorer.problem,
        }
        if state["version"] == asked.version:
            return state
        decided = {name: site.decisions() for name, site in sites.items()}
        queue = []
        for row in self._queue:
            if asked.site in (None, row["site"]):
                (start, end), name = span_of(row), row["site"]
                within = start, min(end, sites[name].period[1])
                mark = decided[name].state(row["sensor"], row["kind"], within)
                shown = {key: row[key] for key in ("site", "sensor", "kind", "loss_pct", "reason")}
                queue.append(shown | {"start": as_ms(start), "end": as_ms(end), "state": mark})
        # In a long queue, what is decided makes room for what is not.
        places = sorted(range(len(queue)), key=lambda place: queue[place]["state"] != "open")
        return state | {
            "findings": [queue[place] for place in sorted(places[:_MOST_FINDINGS])],
            "open": sum(one["state"] == "open" for one in queue),
            "total": len(queue),
            "sites": [_described(site, decided[name]) for name, site in sites.items()],
        }

    def plot(self, view: View) -> dict[str, Any]:
        site = self._site(view.site, [view.sensor or ""])
        assert view.sensor
        return plots.plot(site, view.sensor, view.reference, view.span)

    def effects(self, intent: Intent) -> dict[str, Any]:
        """On one sensor: as logged, as things stand, and after each action that is open."""
        site = self._site(intent.site, [intent.sensor or ""])
        assert intent.sensor
        now = site.decisions()
        cases: dict[str, Decisions | None] = {"logged": None, "now": now}
        actions: list[Action] = ["confirm", "dismiss", "exclude"] if intent.finding else ["exclude"]
        for action in actions:
            add, remove = _lines(site, now, intent, action)
            cases[action] = Decisions((*(one for one in now.listed if one not in remove), *add))
        return {name: plots.effect(site, intent.sensor, case) for name, case in cases.items()}

    def decide(self, intent: Intent) -> Change:
        """Returns the change that undoes it."""
        site = self._site(intent.site, [intent.sensor, intent.finding and intent.finding.sensor])
        return self._change(site, *_lines(site, site.decisions(), intent, intent.action))

    def change(self, change: Change) -> Change:
        """Returns the change that undoes it."""
        site = self._site(change.site, [line.sensor for line in change.add])
        add, remove = (
            [Decision(one.sensor, *one.span, one.decision, one.note) for one in lines]
            for lines in (change.add, change.remove)
        )
        return self._change(site, add, remove)

    def _change(self, site: Site, add: Sequence[Decision], remove: Sequence[Decision]) -> Change:
        removed = site.change(add, remove)
        if self._rescorer:
            self._rescorer.ask()
        undo = {"add": list(map(_line, removed)), "remove": list(map(_line, add))}
        return Change.model_validate({"site": site.name, **undo})

    def _site(self, name: str, sensors: Sequence[str | None]) -> Site:
        self._reload_if_changed()
        site = self._sites.get(name)
        if site is None or any(one is not None and one not in site.sensors for one in sensors):
            raise AnemoError("There is no such site or sensor. Load the page again.")
        if self._last_site and self._last_site is not site:
            self._last_site.forget()
        self._last_site = site
        return site

    def _reload_if_changed(self) -> None:
        with self._lock:
            if stat_of(self._folder.own_database) != self._database:
                self._load()

    def _load(self) -> None:
        database = stat_of(self._folder.own_database)
        with connect(self._folder) as connection:
            applied = grouped(fetch(connection, "FROM decisions"), "site")
            sites = [
                Site(self._folder, row, applied[row["site"]]) for row in fetch(connection, SITES)
            ]
            queue = fetch(connection, sql_file("queue", __package__))
        self._sites, self._queue, self._database = {s.name: s for s in sites}, queue, database


def _lines(
    site: Site, now: Decisions, intent: Intent, action: Action
) -> tuple[list[Decision], list[Decision]]:
    """Those to add, and those to remove."""
    found = intent.finding
    if found is None and action != "exclude":
        raise AnemoError(f"Choose a finding to {action}.")
    finding = Finding(found.sensor, found.kind, found.span, found.loss_pct) if found else None
    add = lines_for(action, intent.sensor, intent.span, intent.note, finding, site.step)
    return add, superseded(now, action, finding)


def _line(one: Decision) -> dict[str, Any]:
    return vars(one) | {"start": as_ms(one.start), "end": as_ms(one.end)}


def _described(site: Site, decisions: Decisions) -> dict[str, Any]:
    drawn = ("anemometer", "vane", "thermometer")
    own = [one for one in decisions.listed if one.file == review_name(site.name)]
    return {
        "name": site.name,
        "caption": site.caption,
        "start": as_ms(site.period[0]),
        "end": as_ms(site.period[1]),
        "step": int(site.step / np.timedelta64(1, "ms")),
        "sensors": [
            (n, one["kind"]) for k in drawn for n, one in site.sensors.items() if one["kind"] == k
        ],
        "file": review_name(site.name),
        "decisions": list(map(_line, own)),
        "cleaning_files": sorted({one.file for one in decisions.listed} - {review_name(site.name)}),
        "problems": [one.problem for one in decisions.wrong],
    }
