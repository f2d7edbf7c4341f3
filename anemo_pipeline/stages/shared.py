"""What the stages work on: a stored site, its models, and a batch of one file's windows."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast

import numpy as np

from anemo_pipeline.decisions.decision import NO_DECISIONS, Decisions
from anemo_pipeline.methods import conditions
from anemo_pipeline.methods.diagnosis.settings import VERSION as DETECTOR_VERSION
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.results import Model
from anemo_pipeline.methods.window import Window, WindowInfo
from anemo_pipeline.record import Record
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.stages import raw_files
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.manifest import NO_OUTPUT
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables.window_values import (
    model_row,
    read_model,
    read_window,
    small_table,
    spell_row,
    window_columns,
    window_row,
)
from anemo_pipeline.windows.grid import Slot
from anemo_pipeline.windows.merging import Merged
from anemo_pipeline.windows.site_record import SiteRecord

# Bounds the memory that a long export takes, and the work when rows are appended to one.
WINDOWS_PER_BATCH = 12
# Raise when a change to how files are merged into windows changes their rows.
VERSION = 3
# Here, so that it can be known without importing the detector.
VERDICTS_VERSION = f"4.{conditions.VERSION}.{DETECTOR_VERSION}"
_WINDOWS_HELD = 24

T = TypeVar("T")


class StoredSite(SiteRecord):
    def __init__(
        self, store: SiteStore, settings: SiteSettings, decisions: Decisions = NO_DECISIONS
    ) -> None:
        super().__init__(
            store.manifest.coverage(),
            self._record_of,
            settings,
            store.manifest.stretches(),
            decisions,
        )
        self.store = store
        self._held: dict[str, Record] = {}
        self.recently_merged = lru_cache(_WINDOWS_HELD)(self._merged_alone)

    def keep_only(self, slots: Sequence[Slot]) -> None:
        """Let go of the files that these windows do not reach into."""
        needed = {file for slot in slots for file in slot.files}
        self._held = {file: record for file, record in self._held.items() if file in needed}

    def describe_rows(self, slots: Sequence[Slot]) -> str:
        """A fingerprint of all that decides these windows' rows, without loading them."""
        files = sorted({file for slot in slots for file in slot.files})
        excluded = [
            self.decisions.exclusions_within(slot.start, slot.end)
            for slot in (slots if self.decisions.listed else ())
        ]
        return fingerprint(
            VERSION,
            conditions.VERSION,
            self.settings.conditions,
            [(slot, self.rows_before(slot)) for slot in slots],
            [raw_files.output_of(self.store, file).digest for file in files],
            *filter(None, excluded),
        )

    @cached_property
    def batches(self) -> dict[str, list[list[Slot]]]:
        """By file, the windows that belong to it."""
        owned: dict[str, list[Slot]] = defaultdict(list)
        for slot in self.slots:
            owned[slot.owner].append(slot)
        return {
            file: [
                slots[n : n + WINDOWS_PER_BATCH] for n in range(0, len(slots), WINDOWS_PER_BATCH)
            ]
            for file, slots in owned.items()
        }

    def _merged_alone(self, slot: Slot) -> Merged:
        self.keep_only([slot])
        return self.merged(slot)

    def _record_of(self, file: str) -> Record:
        if file not in self._held:
            self._held[file] = raw_files.load_record(self.store, file)
        return self._held[file]


def models_key(method: str) -> str:
    return f"models/{method}"


class FittedModels:
    """One method's stored models, read only when they are needed."""

    def __init__(self, store: SiteStore, method: str) -> None:
        self._store = store
        self._output = store.manifest.outputs.get(models_key(method), NO_OUTPUT)
        self.digest = self._output.digest

    @cached_property
    def all(self) -> list[Model]:
        return [read_model(row) for row in self._store.read(self._output, "models").to_pylist()]

    def digest_until(self, end: np.datetime64 | None) -> str:
        """Names the models in force, so that a sensor's new baseline leaves its past alone."""
        return combine(
            *(one for since, one in self._digests if since is None or (end and since < end))
        )

    @cached_property
    def _digests(self) -> list[tuple[np.datetime64 | None, str]]:
        return [(model.valid_from, fingerprint(model_row(model))) for model in self.all]


class Batch:
    """Its rows are loaded only if a step that reads them has to run."""

    def __init__(self, site: StoredSite, slots: Sequence[Slot], key: str) -> None:
        self.store = site.store
        self.slots = slots
        self.source = site.describe_rows(slots)
        self._site = site
        self.output, self.recomputed = self.store.ensure(key, self.source, self._describe_windows)
        self.windows_digest = self.output.parts["windows"].digest
        self.sensor_sets = self.store.sensor_sets(self.output)

    @property
    def windows(self) -> list[Window]:
        return [window for window, _, _ in self._loaded]

    @cached_property
    def infos(self) -> list[WindowInfo]:
        return [read_window(row) for row in self.store.read(self.output, "windows").to_pylist()]

    @cached_property
    def _loaded(self) -> list[tuple[Window, list[Spell], Mapping[str, int]]]:
        loaded = []
        for slot in self.slots:
            merged = self._site.merged(slot)
            window, spells = self._site.examined(slot, merged, self._site.rows_before(slot))
            loaded.append((window, spells, merged.overruled))
        return loaded

    def _describe_windows(self) -> Product:
        site = self.store.site
        windows = (window_row(site, one.info, sum(n.values())) for one, _, n in self._loaded)
        symptoms = (
            {**window_columns(site, window.info), **spell_row(spell)}
            for window, spells, _ in self._loaded
            for spell in spells
        )
        tables = {
            "windows": small_table("windows", windows),
            "symptoms": small_table("symptoms", symptoms),
        }
        overruled = sum((Counter(counts) for _, _, counts in self._loaded), Counter[str]())
        sensor_sets = [window.info.sensors for window in self.windows]
        return Product(tables, dict(overruled), sensor_sets, self._rows_digest())

    def _rows_digest(self) -> str:
        """It outlasts a file that grows, which changes none of its earlier windows."""
        content = hashlib.sha256()
        for slot, window in zip(self.slots, self.windows, strict=True):
            record, rows = window.record, window.rows
            excluded = self._site.decisions.exclusions_within(slot.start, slot.end)
            changes = np.flatnonzero(np.append(True, rows.files[1:] != rows.files[:-1]))
            files = changes.tolist(), rows.files[changes].tolist()
            content.update(repr((sorted(record.channels), excluded, files)).encode())
            for values in (
                record.times,
                rows.numbers,
                *map(record.channels.get, sorted(record.channels)),
            ):
                content.update(np.asarray(values).tobytes())
        return content.hexdigest()


class MethodRun:
    """One method on one batch, and the stored output of the stage before the present one."""

    def __init__(self, batch: Batch, method: AnyMethod, models: FittedModels) -> None:
        self.batch = batch
        self.site = batch.store.site
        self.method = method
        self.models = models
        self.upstream = NO_OUTPUT
        self._results: dict[object, Any] = {}

    def results_of(self, stage: Callable[["MethodRun"], T]) -> T:
        """Worked out once. Stored rows are rounded, so a stage never starts from those."""
        if stage not in self._results:
            self._results[stage] = stage(self)
        return cast(T, self._results[stage])
