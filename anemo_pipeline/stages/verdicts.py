"""The `verdicts` asset: a site's windows weighed in order, with episodes and present health."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from anemo_pipeline.decisions.effects import Overlay
from anemo_pipeline.methods import conditions, verdict
from anemo_pipeline.methods.evidence import SiteEvidence, WindowEvidence
from anemo_pipeline.methods.verdict.sensor_health import sensor_health
from anemo_pipeline.record import Record
from anemo_pipeline.stages import courses
from anemo_pipeline.stages.shared import FittedModels, StoredSite
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import NO_OUTPUT, Output
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables.window_values import (
    Row,
    read_figures,
    read_labels,
    read_spell,
    read_window,
    small_table,
    window_columns,
    window_starts,
)
from anemo_pipeline.windows.grid import Slot

VERSION = f"4.{conditions.VERSION}.{verdict.VERSION}"
OUTPUT_KEY = "verdicts"
_FIGURES, _METHOD = "figures_of_merit", verdict.WEIGHED_METHOD
_EVIDENCE = ("windows", "symptoms", _FIGURES, "labels")
_WINDOWS_HELD = 8

T = TypeVar("T")
# The file that owns a window, and the second at which it starts.
_WindowKey = tuple[str, int]


def refresh_verdicts(
    store: SiteStore,
    site: StoredSite,
    gathered: Mapping[str, Output],
    models: Mapping[str, FittedModels],
) -> bool:
    """Returns whether the site had to be judged again."""
    inputs = fingerprint(
        VERSION,
        [gathered[relation].fingerprint for relation in _EVIDENCE],
        {method: fitted.digest for method, fitted in models.items()},
        site.rules,
        repr(site.header_changes),
        site.describe_rows(site.slots),
        site.decisions,
    )

    def judge() -> Product:
        # Only standalone files are judged by a method's figures and models.
        alone = any(slot.standalone for slot in site.slots)
        tables = {
            name: store.read(gathered[name] if alone or name != _FIGURES else NO_OUTPUT, name)
            for name in _EVIDENCE
        }
        fitted = {name: one.all for name, one in models.items() if alone and name == _METHOD}
        windows = _with_rows(site, _evidence(tables))
        evidence = SiteEvidence(windows, fitted, site.replacements, site.header_changes)
        return _judge(store.site, site, evidence)

    return store.ensure(OUTPUT_KEY, inputs, judge)[1]


def _evidence(tables: Mapping[str, pa.Table]) -> list[WindowEvidence]:
    of_windows, symptoms, of_figures, of_labels = (tables[relation] for relation in _EVIDENCE)
    of_figures = of_figures.filter(pc.equal(of_figures["method"], _METHOD))
    figures = _by_method(of_figures, read_figures(of_figures))
    labels = _by_method(of_labels, read_labels(of_labels))
    spells = defaultdict(list)
    for key, row in zip(_window_keys(symptoms), symptoms.to_pylist(), strict=True):
        spells[key].append(read_spell(row))
    infos = map(read_window, of_windows.to_pylist())
    windows = dict(zip(_window_keys(of_windows), infos, strict=True))
    in_order = sorted(windows, key=lambda key: (key[0] if windows[key].standalone else "", key[1]))
    return [WindowEvidence(windows[k], spells[k], figures[k], labels[k]) for k in in_order]


def _with_rows(site: StoredSite, windows: Sequence[WindowEvidence]) -> list[WindowEvidence]:
    slots = {slot.start: slot for slot in site.slots if not slot.standalone}

    @lru_cache(_WINDOWS_HELD)
    def rows(slot: Slot) -> Record:
        site.keep_only([slot])
        return site.merged(slot).record

    return [
        one if one.window.standalone else replace(one, rows=partial(rows, slots[one.window.start]))
        for one in windows
    ]


def _by_method(table: pa.Table, results: Sequence[T]) -> dict[_WindowKey, dict[str, list[T]]]:
    found: dict[_WindowKey, dict[str, list[T]]] = defaultdict(dict)
    methods = table["method"].to_pylist()
    for key, method, result in zip(_window_keys(table), methods, results, strict=True):
        found[key].setdefault(method, []).append(result)
    return found


def _window_keys(table: pa.Table) -> list[_WindowKey]:
    starts = window_starts(table).astype(int).tolist()
    return list(zip(table["file"].to_pylist(), starts, strict=True))


def _judge(name: str, site: StoredSite, evidence: SiteEvidence) -> Product:
    overlay = Overlay(site.decisions, evidence)
    if not evidence.windows:
        return _product(name, {"decisions": list(overlay.decision_rows())})
    record = [found for found in evidence.windows if not found.window.standalone]
    followed = courses.followed(site, record) if _METHOD in site.settings.methods else {}
    windows = [found.window for found in evidence.windows]
    limits = site.settings.conditions
    judged = verdict.judge_site(evidence, followed, site.settings.verdicts, limits)
    judgement = overlay.judgement(judged)
    spans = list(overlay.flagged_spans(judgement))
    newest = max((window.start for window in windows if not window.standalone), default=None)
    undated = {window.file for window in windows if not window.dated}
    relations: dict[str, list[Row]] = {
        "verdicts": [
            vars(one)
            | window_columns(name, one.window)
            | {"provisional": not one.window.standalone and one.window.start == newest}
            for one in judgement.verdicts
        ],
        "episodes": [
            vars(episode)
            | {"start_time": episode.start, "end_time": episode.end}
            | overlay.marks(episode)
            for episode in judgement.episodes
            if episode.file not in undated
        ],
        "events": [
            vars(event) | {"start_time": event.start, "end_time": event.end} | overlay.marks(event)
            for event in judgement.events
        ],
        "flagged_spans": spans,
        "station_faults": list(overlay.station_faults(judgement, spans, limits)),
        "sensor_health": list(overlay.health(sensor_health(windows, judgement), judgement)),
        "decisions": list(overlay.decision_rows()),
    }
    return _product(name, relations)


def _product(name: str, relations: Mapping[str, Sequence[Row]]) -> Product:
    return Product(
        {
            relation: small_table(relation, ({**row, "site": name} for row in rows))
            for relation, rows in relations.items()
        }
    )
