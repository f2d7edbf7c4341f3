"""Bring what Dagster shows into line with the store: an event wherever the two differ."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from collections.abc import Set as AbstractSet
from functools import cache
from itertools import islice
from typing import Any

import dagster as dg

from anemo_pipeline.defs.events import EventLog, provenance
from anemo_pipeline.defs.metadata import ROW_COUNT, FileMetadata, folder_metadata, total_rows
from anemo_pipeline.defs.partitions import file_of, partition_key
from anemo_pipeline.defs.specs import SPECS
from anemo_pipeline.engine.progress import Progress
from anemo_pipeline.engine.request import ASSET_ORDER, FILE_ASSETS, Request, SiteResult
from anemo_pipeline.engine.run import RunResult
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.folder import DataFolder, site_of
from anemo_pipeline.store.site_store import SiteStore

# An event in the run's own log costs more than scoring its file does.
EVENTS_IN_RUN_LOG = 500


class Materializations:
    """`named` holds the assets and files that the run was launched for, if it names any file."""

    def __init__(
        self,
        log: EventLog,
        folder: DataFolder,
        request: Request,
        result: RunResult,
        named: AbstractSet[tuple[str, str]],
    ) -> None:
        self._log, self._folder, self._request, self._result = log, folder, request, result
        self._named = named
        self._assets = list(filter(request.includes, FILE_ASSETS))
        self._shown = cache(log.versions)
        self._models_version = log.latest("models")[1]
        self._stored: dict[str, Mapping[str, str]] = {}
        # The metadata of each partition to report, by asset and file.
        self._due: dict[str, dict[str, Mapping[str, Any]]] = defaultdict(dict)
        asked = {site_of(file) for file in request.files or ()}
        sites = [site for site in result.sites if not asked or site.state.site in asked]
        self._of_all_sites = len(sites) == len(result.sites)
        self._states = {site.state.site: _state(site) for site in sites if not site.problem}
        # Comparing every partition would be most of a run in which little has changed.
        reported = {} if named else log.recall()
        held = {file for site in result.sites for file in site.state.files}
        if not reported or reported != self._states:
            log.keep_only(set(map(partition_key, held)))
        sound = [site for site in sites if not site.problem]
        for site in sound:
            if site.recomputed or reported.get(site.state.site) != self._states[site.state.site]:
                self._compare(site)
        if self._newest_is_outdated(held):
            self._repeat_one_file(sound)
        # To Dagster a new version of `models` outdates every site's residuals. So it gets one
        # only if that is no false alarm, or if this run leaves the residuals as they were.
        if not request.includes("model_residuals") or held <= self._due["model_residuals"].keys():
            self._models_version = result.version("models")

    def report(self, progress: Progress) -> Iterator[dg.AssetMaterialization]:
        """Yields those for the run's log. Each asset's follow those of its inputs."""
        advance = progress("Recording in Dagster", sum(map(len, self._due.values())))
        room, of_folder = EVENTS_IN_RUN_LOG, folder_metadata(self._folder, self._result)
        for asset in ASSET_ORDER:
            if self._due[asset]:
                events = self._partitions(asset, advance)
                # A backfill looks for its partitions in its runs' logs.
                yield from islice(events, None if self._named else room)
                room = max(0, room - len(self._due[asset]))
                self._log.add(events)
            elif version := self._folder_version(asset):
                yield self.whole(asset, version, of_folder[asset])
        if self._request.complete:
            self._log.remember(self._states)

    def whole(
        self, asset: str, version: str, metadata: Mapping[str, Any]
    ) -> dg.AssetMaterialization:
        """Of an asset without partitions."""
        tags = provenance(SPECS[asset], version, self._inputs(asset))
        return dg.AssetMaterialization(asset, metadata=metadata, tags=tags)

    def _newest_is_outdated(self, files: AbstractSet[str]) -> bool:
        """An asset's page shows its newest partition, and removing a file makes none newer."""
        rows = total_rows(self._result)
        return any(
            file_of(one.partition or "") not in files
            or one.metadata.get(ROW_COUNT) != dg.MetadataValue.int(rows[asset])
            for asset, one in self._log.newest().items()
            if asset in self._assets and not self._due[asset]
        )

    def _repeat_one_file(self, sites: Iterable[SiteResult]) -> None:
        if held := [site for site in sites if site.state.files]:
            self._compare(held[-1], repeated=held[-1].state.files[-1])

    def _compare(self, site: SiteResult, repeated: str | None = None) -> None:
        store = SiteStore(self._folder, site.state.site)
        metadata = FileMetadata(store, self._result)
        for file, entry in store.manifest.files.items():
            key, due = partition_key(file), file == repeated
            for asset, version in self._versions(entry.data_versions()):
                # What follows from a partition is reported with it, even if it came out the same.
                due = (
                    due
                    or self._shown(asset).get(key) != version
                    or file in site.recomputed.get(asset, ())
                    or (asset, file) in self._named
                )
                if due:
                    self._stored[file] = entry.data_versions()
                    self._due[asset][file] = metadata.of(asset, file)

    def _versions(self, stored: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """A file's data versions, by asset. Each covers its inputs and its code."""
        version = ""
        for asset in self._assets:
            if asset not in stored:
                break
            models = self._models_version if asset == "model_residuals" else ""
            version = combine(version, stored[asset], SPECS[asset].code_version or "", models)
            yield asset, version

    def _partitions(
        self, asset: str, advance: Callable[[], None]
    ) -> Iterator[dg.AssetMaterialization]:
        latest = self._inputs(asset)
        for file, metadata in sorted(self._due[asset].items()):
            versions = dict(self._versions(self._stored[file]))
            inputs = {
                one: (place, versions.get(one, last)) for one, (place, last) in latest.items()
            }
            tags = provenance(SPECS[asset], versions[asset], inputs)
            yield dg.AssetMaterialization(asset, None, metadata, partition_key(file), tags)
            advance()

    def _inputs(self, asset: str) -> dict[str, tuple[str, str]]:
        inputs = (dep.asset_key.to_user_string() for dep in SPECS[asset].deps)
        return {one: self._log.latest(one) for one in inputs}

    def _folder_version(self, asset: str) -> str | None:
        """None unless the asset has no partitions and this run has brought it up to date."""
        if asset == "models" and self._request.includes(asset):
            done = self._of_all_sites or bool(self._result.recomputed(asset))
            return self._models_version if done else None
        done = asset in ("verdicts", "handover", "warehouse") and self._request.complete
        return self._result.version(asset) if done else None


def _state(site: SiteResult) -> str:
    return fingerprint(site.state, [spec.code_version for spec in SPECS.values()])


def report_failed(log: EventLog, request: Request, files: Iterable[str]) -> None:
    keys = sorted(map(partition_key, files))
    for asset in filter(request.includes, FILE_ASSETS):
        log.expect(asset, keys)
