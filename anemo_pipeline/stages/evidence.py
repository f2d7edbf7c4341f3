"""A site's windows as the ensemble and the verdict take them, from the stored relations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from anemo_pipeline.methods.diagnosis.campaigns import States
from anemo_pipeline.methods.ensemble.methods import Ensemble
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.stages.shared import StoredSite
from anemo_pipeline.store.tables import SCHEMAS
from anemo_pipeline.store.tables.window_values import (
    read_figures,
    read_labels,
    read_spell,
    read_window,
    window_starts,
)
from anemo_pipeline.windows.grid import Slot

RELATIONS = ("windows", "symptoms", "figures_of_merit", "labels")

T = TypeVar("T")
# The file that owns a window, and the second at which it starts.
_WindowKey = tuple[str, int]


def read_evidence(site: StoredSite, tables: Mapping[str, pa.Table]) -> list[WindowEvidence]:
    """In the order of the site's slots. Of the figures, only the ensemble's are read."""
    of_windows, symptoms, of_figures, of_labels = (
        tables[name] if name in tables else SCHEMAS[name].empty_table() for name in RELATIONS
    )
    of_figures = of_figures.filter(pc.equal(of_figures["method"], Ensemble.name))
    figures = _by_method(of_figures, read_figures(of_figures))
    labels = _by_method(of_labels, read_labels(of_labels))
    spells = defaultdict(list)
    for key, row in zip(_window_keys(symptoms), symptoms.to_pylist(), strict=True):
        spells[key].append(read_spell(row))
    windows = dict(
        zip(_window_keys(of_windows), map(read_window, of_windows.to_pylist()), strict=True)
    )

    def evidence(slot: Slot, key: _WindowKey) -> WindowEvidence:
        rows = partial(lambda slot: site.recently_merged(slot).record, slot)
        excluded = site.decisions.exclusions_within(slot.start, slot.end)
        return WindowEvidence(windows[key], spells[key], figures[key], labels[key], rows, excluded)

    keys = ((slot, (slot.owner, int(slot.start.astype(int)))) for slot in site.slots)
    return [evidence(slot, key) for slot, key in keys if key in windows]


def with_figures(states: States, windows: Sequence[WindowEvidence]) -> States:
    """Stored states, each with the sums of the windows that it has seen."""
    whole = {}
    for kind, state in states.items():
        cups, sums = state.models.regression.witnesses, []
        for found in windows[: len(state.assessments)]:
            own = [one for one in found.figures.get(Ensemble.name, ()) if one.sensor in cups]
            sums.append(WindowSums.of_figures(found.window.start, own))
        whole[kind] = replace(state, sums=sums)
    return whole


def _by_method(table: pa.Table, results: Sequence[T]) -> dict[_WindowKey, dict[str, list[T]]]:
    found: dict[_WindowKey, dict[str, list[T]]] = defaultdict(dict)
    methods = table["method"].to_pylist()
    for key, method, result in zip(_window_keys(table), methods, results, strict=True):
        found[key].setdefault(method, []).append(result)
    return found


def _window_keys(table: pa.Table) -> list[_WindowKey]:
    starts = window_starts(table).astype(int).tolist()
    return list(zip(table["file"].to_pylist(), starts, strict=True))
