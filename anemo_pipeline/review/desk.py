"""Answer the page's requests."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from anemo_pipeline.decisions.decision import Decisions
from anemo_pipeline.decisions.site import review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.source import fetch, grouped
from anemo_pipeline.review import editing, plots
from anemo_pipeline.review.actions import after, change_for, whole_change
from anemo_pipeline.review.listing import listing
from anemo_pipeline.review.requests import Action, Change, Intent, Listing, View
from anemo_pipeline.review.rescoring import Rescorer
from anemo_pipeline.review.site import SITES, Site
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.fingerprints import FileStat, fingerprint, stat_of
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.review_files import unapplied
from anemo_pipeline.store.views import sql_file


class Desk:
    """One per server. It holds the last run's results, and no decision: those are in the files."""

    def __init__(self, folder: DataFolder, rescorer: Rescorer | None) -> None:
        self._folder, self._rescorer = folder, rescorer
        self._lock = threading.Lock()
        self._database: FileStat | None = None
        self._last_site: Site | None = None
        self._load()
        self._files = self._review_files()
        if rescorer and any(unapplied(folder)):
            rescorer.ask()

    def state(self, asked: Listing) -> dict[str, Any]:
        files = self.follow_files()
        # Asked before the results: once a run is over, they are there to be loaded.
        busy = bool(self._rescorer and self._rescorer.busy)
        with self._lock:
            self._reload_if_changed()
            sites, queue, database = self._sites, self._queue, self._database
        state = {
            "version": fingerprint(database, files, asked.site),
            "busy": busy,
            "problem": self._rescorer and self._rescorer.problem,
        }
        if state["version"] == asked.version:
            return state
        return state | listing(sites, [row for row in queue if asked.site in (None, row["site"])])

    def follow_files(self) -> list[FileStat | None]:
        """A run follows each change of a review file, whoever made it."""
        with self._lock:
            before, files = self._files, self._review_files()
            self._files = files
            if self._rescorer and files != before:
                self._rescorer.ask()
        return files

    def run_again(self, _: Listing) -> None:
        if self._rescorer:
            self._rescorer.ask()

    def plot(self, view: View) -> dict[str, Any]:
        site = self._site(view.site, [view.sensor])
        return plots.plot(site, view.sensor, view.reference, view.span)

    def effects(self, intent: Intent) -> dict[str, Any]:
        """On one sensor: as logged, as things stand, and after each action that is open."""
        sensor, finding = intent.sensor or "", intent.finding
        site = self._site(intent.site, [sensor])
        now = site.decisions()
        cases: dict[str, Decisions | None] = {"logged": None, "now": now}
        actions: list[Action] = ["confirm", "dismiss", "exclude"] if finding else ["exclude"]
        for action in actions:
            with suppress(AnemoError):
                change = change_for(intent.model_copy(update={"action": action}), site, now)
                cases[action] = after(change, site, now)
        return {name: plots.effect(site, sensor, case) for name, case in cases.items()}

    def decide(self, intent: Intent) -> Change:
        """Returns the change that undoes it."""
        found = intent.finding.sensors if intent.finding else []
        site = self._site(intent.site, [intent.sensor, *found])
        return self._change(site, partial(change_for, intent, site))

    def change(self, change: Change) -> Change:
        """Returns the change that undoes it."""
        site = self._site(change.site, [one for line in change.add for one in line.sensors])
        return self._change(site, partial(whole_change, change, site))

    def _change(self, site: Site, plan: Callable[[Decisions], Change]) -> Change:
        undoing = editing.change(self._folder, site.name, site.read, plan)
        self.follow_files()
        return undoing

    def _review_files(self) -> list[FileStat | None]:
        return [stat_of(self._folder.root / review_name(name)) for name in self._sites]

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
            queue = fetch(connection, sql_file("queue", __package__))
            queued = grouped(queue, "site")
            sites = [
                Site(self._folder, row, applied[row["site"]], queued[row["site"]])
                for row in fetch(connection, SITES)
            ]
        self._sites, self._queue, self._database = {s.name: s for s in sites}, queue, database
