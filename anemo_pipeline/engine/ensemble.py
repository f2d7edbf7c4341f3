"""Take a site's windows through the ensemble, in order of time, on from where the last run was.

A window's models depend on what the earlier windows showed. So each result's fingerprint covers
all rows up to it, and a change is followed from the start, or from the stored state if it is later.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from anemo_pipeline.engine import gathering
from anemo_pipeline.engine.plan import BatchId
from anemo_pipeline.engine.request import Request
from anemo_pipeline.methods import verdict
from anemo_pipeline.methods.diagnosis.campaigns import States, follow, kinds_of
from anemo_pipeline.methods.diagnosis.learnt_models import learnt_models
from anemo_pipeline.methods.diagnosis.state import State
from anemo_pipeline.methods.diagnosis.unnamed_masts import UnnamedMasts
from anemo_pipeline.methods.ensemble.methods import Ensemble, SectorRatio
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.methods.masked_aann.method import MaskedAann
from anemo_pipeline.methods.method import Method
from anemo_pipeline.methods.registry import AnyLabeller
from anemo_pipeline.stages import ensemble, labels
from anemo_pipeline.stages.ensemble import ASSETS, SHARED_ASSETS, ScoredWindow
from anemo_pipeline.stages.evidence import read_evidence, with_figures
from anemo_pipeline.stages.models import section
from anemo_pipeline.stages.shared import Batch, FittedModels, StoredSite
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.manifest import NO_OUTPUT, Output, output_key, windows_key
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables import states as stored_states
from anemo_pipeline.store.tables.window_values import model_row, read_window, small_table

# The state before the last stretch, from which the next run goes on; and that after it.
CHECKPOINT_KEY, FINDINGS_KEY = "checkpoint", "findings"
MODELS_KEYS = (FINDINGS_KEY, "unnamed_masts")
_FIGURES = "figures_of_merit"


@dataclass(frozen=True)
class _Stretch:
    """The fewest batches that end on a window up to which the record is whole: the `count`th."""

    batches: list[BatchId]
    count: int
    fingerprint: str


class EnsembleScorer:
    """For a site whose other methods are up to date. `recomputed` lists files by asset."""

    def __init__(self, site: StoredSite, request: Request) -> None:
        self._site, self._store, self._request = site, site.store, request
        self._methods = [one for one in site.settings.labellers() if not isinstance(one, Method)]
        self._slots = {(f, n): s for f, own in site.batches.items() for n, s in enumerate(own)}
        on = MaskedAann.name in site.settings.members
        self._networks = FittedModels(site.store, MaskedAann.name if on else "")
        self.recomputed: dict[str, set[str]] = defaultdict(set)

    def outputs(self) -> dict[str, Output]:
        """What is stored for the windows that the site has now, in a fixed order."""
        stored, keys = self._store.manifest.outputs, (k for b in self._slots for k in self._keys(b))
        return {key: stored[key] for key in keys if key in stored}

    def refresh(self) -> None:
        stored = self._store.manifest.outputs
        if not self._methods:
            for key in (CHECKPOINT_KEY, *MODELS_KEYS):
                stored.pop(key, None)
        elif self._request.includes("model_residuals"):
            self._refresh_record()
            self._refresh_standalone()
            for batch in (
                filter(self._is_wanted, self._slots) if self._request.includes("labels") else ()
            ):
                self._refresh_labels(batch)
        for file, entry in self._store.manifest.files.items():
            numbers, entry.of_ensemble = range(len(self._site.batches.get(file, ()))), {}
            for asset in (*ASSETS[len(SHARED_ASSETS) :], "labels"):
                keys = (key for number in numbers for key in self._keys((file, number), [asset]))
                if made_from := [stored[key].fingerprint for key in keys if key in stored]:
                    entry.of_ensemble[asset] = combine(*made_from)

    def _refresh_record(self) -> None:
        store, stretches = self._store, self._stretches()
        if not stretches:
            store.manifest.outputs.pop(FINDINGS_KEY, None)
            return
        outdated = [
            not all(self._is_current(b, one.fingerprint) for b in one.batches) for one in stretches
        ]
        if not any(outdated) and store.current(FINDINGS_KEY, stretches[-1].fingerprint):
            return
        done = self._resumable(
            stretches[: outdated.index(True)] if any(outdated) else stretches[:-1]
        )
        record = self._evidence([batch for one in stretches for batch in one.batches], done)
        states = with_figures(self._checkpoint() if done else {}, record)
        pending, scored = stretches[len(done) :], {}
        count, ratios = (
            done[-1].count if done else 0,
            SectorRatio.name in self._site.settings.members,
        )
        slots = [slot for slot in self._site.slots if not slot.standalone]
        for later, added in follow(record, self._site.rules, self._networks.all, ratios, states):
            states = later
            for found in added:
                merged = self._site.recently_merged(slots[count])
                scored[slots[count]] = ScoredWindow(record[count].window, merged, found)
                count += 1
            if pending and count == pending[0].count:
                stretch, *pending = pending
                for batch in stretch.batches:
                    self._write(
                        batch, stretch.fingerprint, [scored.pop(s) for s in self._slots[batch]]
                    )
                if len(pending) == 1:
                    table = stored_states.states_table(states)
                    store.write(
                        CHECKPOINT_KEY,
                        stretch.fingerprint,
                        Product({stored_states.RELATION: table}),
                    )
        tables = self._models(states).tables
        bare = stored_states.states_table(
            {kind: state.without_fits() for kind, state in states.items()}
        )
        store.write(
            FINDINGS_KEY,
            stretches[-1].fingerprint,
            Product({**tables, stored_states.RELATION: bare}),
        )

    def _stretches(self) -> list[_Stretch]:
        """Up to the last that is asked for. The first reaches to the baseline's end."""
        site, rules = self._site, self._site.rules
        batch_of = {slot: batch for batch, slots in self._slots.items() for slot in slots}
        record = [slot for slot in site.slots if not slot.standalone]
        wanted = [slot for slot in record if self._is_wanted(batch_of[slot])]
        if not wanted:
            return []
        cuts: list[tuple[list[BatchId], int]] = []
        batches: dict[BatchId, None] = {}
        for place, slot in enumerate(record):
            batches[batch_of[slot]] = None
            in_baseline = any(
                one.first_time < rules.baseline_end for one in record[place + 1 : place + 2]
            )
            if not in_baseline and all(self._slots[one][-1].start <= slot.start for one in batches):
                cuts.append((list(batches), place + 1))
                batches = {}
                if slot.start >= wanted[-1].start:
                    break
        windows = [self._windows(batch) for own, _ in cuts for batch in own]
        kinds = kinds_of([sensors for one in windows for sensors in self._store.sensor_sets(one)])
        made_from, stretches = fingerprint(self._recipe, kinds), []
        for own, count in cuts if kinds else ():
            replaced = [one for one in rules.replacements if one.time < record[count - 1].end]
            made_from = combine(made_from, repr(replaced), *(self._windows(b).digest for b in own))
            stretches.append(_Stretch(own, count, made_from))
        return stretches

    def _resumable(self, current: Sequence[_Stretch]) -> Sequence[_Stretch]:
        """Those up to the checkpoint, if all their figures are stored."""
        for place, stretch in enumerate(current):
            if not (
                self._request.includes(_FIGURES) and all(map(self._is_wanted, stretch.batches))
            ):
                break
            if self._store.current(CHECKPOINT_KEY, stretch.fingerprint):
                return current[: place + 1]
        return []

    def _checkpoint(self) -> States:
        output = self._store.manifest.outputs[CHECKPOINT_KEY]
        return stored_states.read_states(self._store.read(output, stored_states.RELATION))

    def _refresh_standalone(self) -> None:
        """Each rests on the training files alone."""
        alone = [batch for batch, slots in self._slots.items() if slots[0].standalone]
        trained_on = {period.file for period in self._site.baseline}
        training = [batch for batch in alone if batch[0] in trained_on]
        if not any(map(self._is_wanted, alone)):
            self._store.manifest.outputs.pop(MODELS_KEYS[1], None)
            return
        learnt = combine(self._recipe, *(self._windows(batch).digest for batch in training))
        made_from = {
            b: combine(learnt, self._windows(b).digest) for b in alone if self._is_wanted(b)
        }
        outdated = [batch for batch in made_from if not self._is_current(batch, made_from[batch])]
        if not outdated and self._store.current(MODELS_KEYS[1], learnt):
            return
        masts = UnnamedMasts(self._evidence(training), self._site.rules)
        self._store.ensure(MODELS_KEYS[1], learnt, lambda: self._models(masts.states))
        for found in self._evidence(outdated):
            batch, scored = (found.window.file, 0), masts.scored(found)
            merged = self._site.recently_merged(self._slots[batch][0])
            window = ScoredWindow(found.window, merged, {"mast": scored} if scored else {})
            self._write(batch, made_from[batch], [window])

    def _refresh_labels(self, batch: BatchId) -> None:
        store, windows = self._store, self._windows(batch)
        for method in self._methods:
            key = output_key(_FIGURES, method.name, *batch[::-1])
            figures = store.manifest.outputs.get(key, NO_OUTPUT)

            def compute(method: AnyLabeller = method, figures: Output = figures) -> Product:
                infos = [read_window(row) for row in store.read(windows, "windows").to_pylist()]
                return labels.labelled(store.site, method, infos, store.read(figures, _FIGURES))

            inputs = combine(
                self._thresholds[method.name], figures.digest, windows.parts["windows"].digest
            )
            if store.ensure(output_key("labels", method.name, *batch[::-1]), inputs, compute)[1]:
                self.recomputed["labels"].add(batch[0])

    def _write(self, batch: BatchId, made_from: str, windows: Sequence[ScoredWindow]) -> None:
        store, (file, number) = self._store, batch
        for asset in self._assets if self._is_wanted(batch) else ():
            shared = None
            for method in reversed(self._methods):
                key = output_key(asset, method.name, number, file)
                before = store.manifest.outputs.get(key, NO_OUTPUT)
                if shared:
                    store.manifest.outputs[key] = shared
                    continue
                compute = partial(ensemble.product, asset, store.site, method.name, windows)
                output, computed = store.ensure(key, made_from, compute)
                shared = output if asset in SHARED_ASSETS else None
                if computed and not (shared and output.digest == before.digest):
                    self.recomputed[asset].add(file)

    def _models(self, states: Mapping[str, State]) -> Product:
        site, on = self._site, SectorRatio.name in self._site.settings.members
        origin = {"site": self._store.site, "method": SectorRatio.name if on else Ensemble.name}
        rows = (
            origin | model_row(model)
            for number, (name, state) in enumerate(states.items(), start=1)
            for model in learnt_models(name, number, state, site.rules)
        )
        return Product({"models": small_table("models", rows)})

    def _evidence(
        self, batches: Sequence[BatchId], done: Sequence[_Stretch] = ()
    ) -> list[WindowEvidence]:
        """With the figures of the stretches that are `done`."""
        store, windows = self._store, [self._windows(batch) for batch in batches]
        keys = (output_key(_FIGURES, Ensemble.name, n, f) for one in done for f, n in one.batches)
        sources = {"windows": windows, "symptoms": windows}
        sources[_FIGURES] = [store.manifest.outputs[key] for key in keys]
        tables = {name: gathering.rows_of(store, name, own) for name, own in sources.items()}
        return read_evidence(self._site, tables)

    def _windows(self, batch: BatchId) -> Output:
        """A file that nobody has asked for has not been cut into windows yet."""
        key = windows_key(*batch)
        if self._is_wanted(batch):
            return self._store.manifest.outputs[key]
        return Batch(self._site, self._slots[batch], key).output

    def _is_wanted(self, batch: BatchId) -> bool:
        of_all_files = self._request.files is None
        return of_all_files or "filtered" in self._store.manifest.files[batch[0]].versions

    def _is_current(self, batch: BatchId, made_from: str) -> bool:
        keys = self._keys(batch, self._assets) if self._is_wanted(batch) else ()
        return all(self._store.current(key, made_from) for key in keys)

    def _keys(self, batch: BatchId, assets: Sequence[str] = (*ASSETS, "labels")) -> Iterator[str]:
        file, number = batch
        return (
            output_key(asset, one.name, number, file) for asset in assets for one in self._methods
        )

    @cached_property
    def _assets(self) -> list[str]:
        return list(filter(self._request.includes, ASSETS))

    @cached_property
    def _thresholds(self) -> dict[str, str]:
        return {one.name: fingerprint(section(one, "labels")) for one in self._methods}

    @cached_property
    def _recipe(self) -> str:
        settings, rules = self._site.settings, replace(self._site.rules, replacements=())
        code = verdict.VERSION, Ensemble.version
        return fingerprint(code, settings.members, rules, self._networks.digest_until(None))
