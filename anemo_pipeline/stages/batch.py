"""The unit of work from `filtered` to `labels`: windows that belong to one file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import pyarrow as pa

from anemo_pipeline.methods import steps
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.method import Case
from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.methods.window import Window, WindowInfo
from anemo_pipeline.stages.models import FittedModels
from anemo_pipeline.stages.stored_site import StoredSite
from anemo_pipeline.stages.window_grid import Slot
from anemo_pipeline.stages.window_tables import (
    read_window,
    small_table,
    spell_row,
    window_columns,
    window_row,
)
from anemo_pipeline.store.manifest import NO_OUTPUT
from anemo_pipeline.store.site_store import Product

# Bounds the memory that a long export takes, and the work when rows are appended to one.
WINDOWS_PER_BATCH = 12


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
        return Product(tables, dict(overruled), [window.info.sensors for window in self.windows])


class MethodRun:
    """One method on one batch: what a stage needs, and the output of the stage before it."""

    def __init__(self, batch: Batch, method: AnyMethod, models: FittedModels) -> None:
        self.batch = batch
        self.site = batch.store.site
        self.method = method
        self.models = models
        self.upstream = NO_OUTPUT

    def read(self, relation: str) -> pa.Table:
        return self.batch.store.read(self.upstream, relation)

    def cases(self) -> list[Case]:
        return [case for window in self.batch.infos for case in steps.cases(self.method, window)]

    def cases_with_rows(self) -> list[tuple[Window, Case]]:
        windows = self.batch.windows
        return [(one, case) for one in windows for case in steps.cases(self.method, one.info)]
