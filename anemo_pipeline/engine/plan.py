"""Take a site's files from `filtered` to `labels`, recomputing only what changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from anemo_pipeline.engine.chain import WINDOW_STAGES
from anemo_pipeline.engine.request import Request
from anemo_pipeline.stages.shared import (
    Batch,
    FittedModels,
    MethodRun,
    StoredSite,
)
from anemo_pipeline.store.fingerprints import combine
from anemo_pipeline.store.manifest import Output, origin_of, output_key, windows_key
from anemo_pipeline.store.site_store import SiteStore

# The data version of a file whose rows all lie in windows that belong to later files.
NO_WINDOWS = "no-windows"

# A file, and the place of a batch among the file's.
BatchId = tuple[str, int]


def outputs_of(store: SiteStore, asset: str) -> Iterator[tuple[str, str, Output]]:
    """The method, the file and the output of everything that a stage has stored."""
    prefix = f"{asset}/"
    for key, output in store.manifest.outputs.items():
        if key.startswith(prefix):
            yield *origin_of(key), output


@dataclass
class ScoredBatch:
    """`steps` has the asset and fingerprint of each step, and whether it had to be computed."""

    id: BatchId
    steps: list[tuple[str, str, bool]]
    outputs: dict[str, Output]


class SiteScorer:
    """For a site whose models are fitted."""

    def __init__(self, site: StoredSite, request: Request) -> None:
        self._site = site
        self.store = site.store
        self.request = request
        self._stages = [stage for stage in WINDOW_STAGES if request.includes(stage.asset)]
        self._methods = site.settings.active_methods()
        self.models = {one.name: FittedModels(site.store, one.name) for one in self._methods}
        self._recipes = {
            (stage.asset, method.name): stage.recipe(method)
            for stage in WINDOW_STAGES
            for method in self._methods
        }
        self._batches = site.batches

    def outputs(self) -> dict[str, Output]:
        """What is stored for the windows and methods that the site has now, in a fixed order."""
        return self._stored(self._ids(self._batches))

    def outdated(self) -> dict[BatchId, int]:
        """The batches to score, and how many windows each has."""
        ids = self._ids(self._outdated_files)
        return {(file, number): len(self._batches[file][number]) for file, number in ids}

    def score(self, batch_id: BatchId) -> ScoredBatch:
        file, number = batch_id
        slots = self._batches[file][number]
        self._site.keep_only(slots)
        batch = Batch(self._site, slots, windows_key(file, number))
        steps = [("filtered", batch.output.fingerprint, batch.recomputed)]
        for method in self._methods:
            if not any(method.groups(sensors) for sensors in batch.sensor_sets):
                for stage in WINDOW_STAGES:
                    key = output_key(stage.asset, method.name, number, file)
                    self.store.manifest.outputs.pop(key, None)
                continue
            run = MethodRun(batch, method, self.models[method.name])
            for stage in self._stages:
                key = output_key(stage.asset, method.name, number, file)
                inputs = stage.fingerprint(self._recipes[stage.asset, method.name], run)
                run.upstream, computed = self.store.ensure(key, inputs, partial(stage.compute, run))
                steps.append((stage.asset, inputs, computed))
        return ScoredBatch(batch_id, steps, self._stored([batch_id]))

    def adopt(self, batch: ScoredBatch) -> None:
        """Take over what another process has stored."""
        for key in self._stored([batch.id]):
            del self.store.manifest.outputs[key]
        self.store.adopt(batch.outputs)

    def finish(self, scored: Iterable[ScoredBatch]) -> dict[str, set[str]]:
        """Give the outdated files their data versions. Returns those recomputed, by asset."""
        recomputed: dict[str, set[str]] = defaultdict(set)
        inputs: dict[tuple[str, str], list[str]] = defaultdict(list)
        for batch in sorted(scored, key=lambda batch: batch.id):
            file, _ = batch.id
            for asset, made_from, computed in batch.steps:
                inputs[asset, file].append(made_from)
                if computed:
                    recomputed[asset].add(file)
        whole = len(self._stages) == len(WINDOW_STAGES)
        for file in self._outdated_files:
            entry = self.store.manifest.files[file]
            entry.scored_from = self._state(file, self._stored(self._ids([file]))) if whole else ""
            for asset in (stage.asset for stage in self._stages):
                made = inputs[asset, file]
                version = combine(asset, *made) if made else NO_WINDOWS
                if entry.versions.get(asset) != version:
                    entry.versions[asset] = version
                    recomputed[asset].add(file)
        return recomputed

    @cached_property
    def _outdated_files(self) -> list[str]:
        """Most files of a site are as they were, and one look at all of a file's steps shows it."""
        asked, outdated = self.request.files, []
        for file, entry in sorted(self.store.manifest.files.items()) if self._stages else ():
            if asked is None or file in asked or "filtered" in entry.versions:
                stored = self._stored(self._ids([file]))
                same = entry.scored_from == self._state(file, stored)
                if not (same and all(map(self.store.intact, stored.values()))):
                    # Until `finish`, which a stopped run does not reach.
                    entry.scored_from = ""
                    outdated.append(file)
        return outdated

    def _state(self, file: str, stored: Mapping[str, Output]) -> str:
        batches = self._batches.get(file, [])
        return combine(
            *map(self._site.describe_rows, batches),
            *(one.digest_until(slots[-1].end) for one in self.models.values() for slots in batches),
            *self._recipes.values(),
            *(output.fingerprint for output in stored.values()),
        )

    def _ids(self, files: Iterable[str]) -> list[BatchId]:
        return [(file, n) for file in files for n in range(len(self._batches.get(file, ())))]

    def _stored(self, ids: Iterable[BatchId]) -> dict[str, Output]:
        stored = self.store.manifest.outputs
        keys = (
            output_key(asset, method, number, file)
            for file, number in ids
            for asset, method in (("windows", ""), *self._recipes)
        )
        return {key: stored[key] for key in keys if key in stored}
