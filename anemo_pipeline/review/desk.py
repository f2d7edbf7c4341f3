"""Answer the page's requests."""

import threading
from collections.abc import Sequence
from typing import Any

from anemo_pipeline.decisions.decision import Decision, Decisions
from anemo_pipeline.decisions.site import review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.source import fetch, grouped
from anemo_pipeline.review import plots
from anemo_pipeline.review.actions import is_near, lines_for
from anemo_pipeline.review.listing import listing
from anemo_pipeline.review.requests import Action, Change, Intent, Line, Listing, View
from anemo_pipeline.review.rescoring import Rescorer
from anemo_pipeline.review.site import SITES, Site
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.fingerprints import FileStat, fingerprint, stat_of
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import sql_file


class Desk:
    """One per server. It holds the last run's results, and no decision: those are in the files."""

    def __init__(self, folder: DataFolder, rescorer: Rescorer | None) -> None:
        self._folder, self._rescorer = folder, rescorer
        self._lock = threading.Lock()
        self._database: FileStat | None = None
        self._last_site: Site | None = None
        self._load()

    def state(self, asked: Listing) -> dict[str, Any]:
        # Asked first: once a run is over, its results are there to be loaded.
        busy = bool(self._rescorer and self._rescorer.busy)
        with self._lock:
            self._reload_if_changed()
            sites, queue, database = self._sites, self._queue, self._database
        files = [stat_of(self._folder.root / review_name(name)) for name in sites]
        state = {
            "version": fingerprint(database, files, asked.site),
            "busy": busy,
            "problem": self._rescorer and self._rescorer.problem,
        }
        if state["version"] == asked.version:
            return state
        return state | listing(sites, [row for row in queue if asked.site in (None, row["site"])])

    def plot(self, view: View) -> dict[str, Any]:
        site = self._site(view.site, [view.sensor])
        return plots.plot(site, view.sensor, view.reference, view.span)

    def effects(self, intent: Intent) -> dict[str, Any]:
        """On one sensor: as logged, as things stand, and after each action that is open."""
        sensor, finding = intent.sensor or "", intent.finding
        site = self._site(intent.site, [sensor])
        now = site.decisions()
        cases: dict[str, Decisions | None] = {"logged": None, "now": now}
        actions: list[Action] = ["dismiss", "exclude"] if finding else ["exclude"]
        if finding and is_near(intent, finding):
            actions.insert(0, "confirm")
        for action in actions:
            add, remove = lines_for(intent.model_copy(update={"action": action}), now, site.step)
            cases[action] = Decisions((*(one for one in now.listed if one not in remove), *add))
        return {name: plots.effect(site, sensor, case) for name, case in cases.items()}

    def decide(self, intent: Intent) -> Change:
        """Returns the change that undoes it."""
        found = intent.finding.sensors if intent.finding else []
        site = self._site(intent.site, [intent.sensor, *found])
        return self._change(site, *lines_for(intent, site.decisions(), site.step))

    def change(self, change: Change) -> Change:
        """Returns the change that undoes it."""
        site = self._site(change.site, [line.sensor for line in change.add])
        add, remove = (list(map(Line.as_decision, one)) for one in (change.add, change.remove))
        return self._change(site, add, remove)

    def _change(self, site: Site, add: Sequence[Decision], remove: Sequence[Decision]) -> Change:
        removed = site.change(add, remove)
        if self._rescorer:
            self._rescorer.ask()
        return Change(site=site.name, add=[*map(Line.of, removed)], remove=[*map(Line.of, add)])

    def _site(self, name: str, sensors: Sequence[str | None]) -> Site:
        with self._lock:
            self._reload_if_changed()
            site = self._sites.get(name)
        if site is None or any(one is not None and one not in site.sensors for one in sensors):
            raise AnemoError("There is no such site or sensor. Load the page again.")
        if self._last_site and self._last_site is not site:
            self._last_site.forget()
        self._last_site = site
        return site

    def _reload_if_changed(self) -> None:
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
