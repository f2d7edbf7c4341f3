"""Bring a data folder up to date: the one path of the UI, the schedule and the commands."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from anemo_pipeline.alerts import read_alerts, update_alerts
from anemo_pipeline.decisions.site import messages, stray_files
from anemo_pipeline.engine.discovery import list_sites
from anemo_pipeline.engine.progress import Progress, no_progress
from anemo_pipeline.engine.request import FILE_ASSETS, Request, SiteResult
from anemo_pipeline.engine.workers import refresh_sites
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.stages.warehouse import published_problems, quiet_sites, refresh_warehouse
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.folder import DataFolder, site_of
from anemo_pipeline.store.format_1 import migrate
from anemo_pipeline.store.manifest import SiteState
from anemo_pipeline.store.site_store import read_relation, stored_states

EVERYTHING = Request()


@dataclass(frozen=True)
class RunResult:
    sites: Sequence[SiteResult]
    complete: bool
    warehouse_version: str
    warnings: Sequence[str] = ()
    # How many lines of the analyst's files are wrong. `warnings` names each.
    wrong_lines: int = 0

    @property
    def problems(self) -> list[str]:
        """Why some sites could not be refreshed. The others were."""
        return [site.problem for site in self.sites if site.problem]

    @property
    def rejected(self) -> dict[str, str]:
        """The cause, by file."""
        return {file: why for site in self.sites for file, why in site.state.rejected.items()}

    def recomputed(self, asset: str) -> set[str]:
        return {name for site in self.sites for name in site.recomputed.get(asset, ())}

    def version(self, asset: str) -> str:
        """The data version of an asset that is not partitioned."""
        if asset == "warehouse":
            return self.warehouse_version
        return fingerprint([site.state.versions.get(asset) for site in self.sites])

    def counts(self) -> dict[str, int]:
        """How many files each asset recomputed; for `models`, how many sites."""
        ignored = {file for site in self.sites for file in site.state.ignored}
        return {asset: len(self.recomputed(asset) - ignored) for asset in (*FILE_ASSETS, "models")}


def refresh_folder(
    folder: DataFolder, request: Request = EVERYTHING, progress: Progress = no_progress
) -> RunResult:
    """Recompute what has changed, and publish the database."""
    folder.check_format()
    settings = load_folder_settings(folder.settings_file)
    folder.check_has_raw()
    with folder.writing(on_wait=lambda: progress("Waiting for another run", 1)()):
        folder.stamp_format()
        migrate(folder)
        known = stored_states(folder)
        sites = list_sites(folder)
        if not sites and any(state.files for state in known.values()):
            raise AnemoError(
                f"{folder.raw} is empty, as when a drive has dropped, so earlier results are "
                f"kept. To be rid of them, delete {folder.store}."
            )
        wanted = set(sites if request.files is None else map(site_of, request.files))
        states = [known.get(site) or SiteState(site=site) for site in sites]
        asked = [state for state in states if state.site in wanted]
        refreshed = refresh_sites(folder, settings, request, asked, progress)
        results = [refreshed.get(state.site) or SiteResult(state) for state in states]
        states = [result.state for result in results]
        quiet = quiet_sites(states, time.time())
        alerts = (
            update_alerts(folder, states, quiet, settings.alerts)
            if request.complete
            else read_alerts(folder)
        )
        earlier = published_problems(folder) if len(asked) < len(states) else {}
        problems = {site: why for site, why in earlier.items() if site not in wanted}
        problems |= {one.state.site: one.problem for one in results if one.problem}
        version, warning = refresh_warehouse(
            folder, states, quiet, alerts, settings.store, problems
        )
        decided = read_relation(folder, states, "decisions").to_pylist()
    warnings = [*filter(None, [warning]), *messages(decided), *stray_files(folder.root, sites)]
    wrong_lines = sum(bool(row["line"] and not row["decision"]) for row in decided)
    return RunResult(results, request.complete, version, warnings, wrong_lines)
