"""Take a site's files from `filtered` to `labels`, recomputing only what changed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import partial

from anemo_pipeline.methods import conditions
from anemo_pipeline.record import Record
from anemo_pipeline.stages import raw_files
from anemo_pipeline.stages.batch import WINDOWS_PER_BATCH, Batch, MethodRun
from anemo_pipeline.stages.models import FittedModels
from anemo_pipeline.stages.request import Request
from anemo_pipeline.stages.site_record import SiteRecord
from anemo_pipeline.stages.window_grid import Slot
from anemo_pipeline.stages.window_stages import WINDOW_STAGES, WindowStage
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.manifest import Output, RawFile
from anemo_pipeline.store.site_store import SiteStore

# Raise when a change to how files are merged into windows changes their rows.
VERSION = 1
# The data version of a file whose rows all lie in windows that belong to later files.
NO_WINDOWS = "no-windows"


class StoredRecords:
    """Files' records from the store, held only while the windows at hand reach into them."""

    def __init__(self, store: SiteStore) -> None:
        self._store = store
        self._held: dict[str, Record] = {}

    def __call__(self, file: str) -> Record:
        if file not in self._held:
            self._held[file] = raw_files.load_record(self._store, file)
        return self._held[file]

    def keep_only(self, slots: Sequence[Slot]) -> None:
        needed = {file for slot in slots for file in slot.files}
        self._held = {file: record for file, record in self._held.items() if file in needed}


def output_key(asset: str, method: str, number: int, file: str) -> str:
    return f"{asset}/{method}/{number}/{file}"


def outputs_of(store: SiteStore, asset: str) -> Iterator[tuple[str, str, Output]]:
    """The method, the file and the output of everything that a stage has stored."""
    prefix = f"{asset}/"
    for key, output in store.manifest.outputs.items():
        if key.startswith(prefix):
            _, method, _, file = key.split("/", 3)
            yield method, file, output


def summaries(store: SiteStore, files: Container[str]) -> dict[tuple[str, str], Counter[str]]:
    """What the stages counted, by asset and file; each count is named after its method."""
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for asset in (stage.asset for stage in WINDOW_STAGES):
        for method, file, output in outputs_of(store, asset):
            if file in files:
                totals[asset, file].update({f"{method}: {k}": n for k, n in output.summary.items()})
    return totals


def describe_rows(store: SiteStore, site: SiteRecord, slots: Sequence[Slot]) -> str:
    """A fingerprint of all that decides these windows' rows, without loading them."""
    files = sorted({file for slot in slots for file in slot.files})
    return fingerprint(
        VERSION,
        conditions.VERSION,
        site.settings.conditions,
        [(slot, site.rows_before(slot)) for slot in slots],
        [raw_files.output_of(store, file).digest for file in files],
    )


class SiteScorer:
    def __init__(self, store: SiteStore, site: SiteRecord, records: StoredRecords) -> None:
        self._store = store
        self._site = site
        self._records = records
        self._methods = site.settings.active_methods()
        self._recipes = {
            (stage.asset, method.name): stage.recipe(method)
            for stage in WINDOW_STAGES
            for method in self._methods
        }
        owned: dict[str, list[Slot]] = defaultdict(list)
        for slot in site.slots:
            owned[slot.owner].append(slot)
        self._batches = {
            file: [
                slots[n : n + WINDOWS_PER_BATCH] for n in range(0, len(slots), WINDOWS_PER_BATCH)
            ]
            for file, slots in owned.items()
        }

    def outputs(self) -> dict[str, Output]:
        """What is stored for the windows and methods that the site has now, in a fixed order."""
        return {key: one for file in self._batches for key, one in self._stored(file).items()}

    def score(
        self, request: Request, models: Mapping[str, FittedModels], advance: Callable[[], None]
    ) -> dict[str, set[str]]:
        """Returns the files that were recomputed, by asset."""
        stages = [stage for stage in WINDOW_STAGES if request.includes(stage.asset)]
        recomputed: dict[str, set[str]] = defaultdict(set)
        for file, entry in sorted(self._store.manifest.files.items()):
            if request.files is None or file in request.files or "filtered" in entry.versions:
                for asset in self._score_file(file, entry, stages, models):
                    recomputed[asset].add(file)
            advance()
        return recomputed

    def _stored(self, file: str) -> dict[str, Output]:
        stored = self._store.manifest.outputs
        keys = (
            output_key(asset, method, number, file)
            for number in range(len(self._batches.get(file, ())))
            for asset, method in (("windows", ""), *self._recipes)
        )
        return {key: stored[key] for key in keys if key in stored}

    def _score_file(
        self,
        file: str,
        entry: RawFile,
        stages: Sequence[WindowStage],
        models: Mapping[str, FittedModels],
    ) -> set[str]:
        """Returns the assets that were recomputed."""
        batches = self._batches.get(file, [])
        sources = [describe_rows(self._store, self._site, slots) for slots in batches]
        in_force = [one.digest_until(slots[-1].end) for one in models.values() for slots in batches]

        def state(outputs: Mapping[str, Output]) -> str:
            made = (output.fingerprint for output in outputs.values())
            return combine(*sources, *in_force, *self._recipes.values(), *made)

        # Most files of a site are as they were, and one look at all of a file's steps shows it.
        stored = self._stored(file)
        if entry.scored_from == state(stored) and all(map(self._store.intact, stored.values())):
            return set()
        entry.scored_from = ""
        recomputed = set()
        inputs: dict[str, list[str]] = {stage.asset: [] for stage in stages}
        for number, source in enumerate(sources if stages else ()):
            for asset, output, computed in self._score_batch(file, number, source, stages, models):
                inputs[asset].append(output.fingerprint)
                if computed:
                    recomputed.add(asset)
        for asset, fingerprints in inputs.items():
            version = combine(asset, *fingerprints) if fingerprints else NO_WINDOWS
            if entry.versions.get(asset) != version:
                entry.versions[asset] = version
                recomputed.add(asset)
        if len(stages) == len(WINDOW_STAGES):
            entry.scored_from = state(self._stored(file))
        return recomputed

    def _score_batch(
        self,
        file: str,
        number: int,
        source: str,
        stages: Sequence[WindowStage],
        models: Mapping[str, FittedModels],
    ) -> Iterator[tuple[str, Output, bool]]:
        slots = self._batches[file][number]
        self._records.keep_only(slots)
        batch = Batch(
            self._store, self._site, slots, output_key("windows", "", number, file), source
        )
        yield "filtered", batch.output, batch.recomputed
        for method in self._methods:
            if not any(method.groups(sensors) for sensors in batch.sensor_sets):
                for stage in WINDOW_STAGES:
                    key = output_key(stage.asset, method.name, number, file)
                    self._store.manifest.outputs.pop(key, None)
                continue
            run = MethodRun(batch, method, models[method.name])
            for stage in stages:
                key = output_key(stage.asset, method.name, number, file)
                inputs = stage.fingerprint(self._recipes[stage.asset, method.name], run)
                run.upstream, computed = self._store.ensure(
                    key, inputs, partial(stage.compute, run)
                )
                yield stage.asset, run.upstream, computed
