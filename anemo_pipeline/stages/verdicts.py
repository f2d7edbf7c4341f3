"""The `verdicts` asset: a site's windows weighed in order, with episodes and present health."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TypeVar

from anemo_pipeline.methods import conditions, verdict
from anemo_pipeline.methods.evidence import SiteEvidence, WindowEvidence
from anemo_pipeline.stages.flagged_spans import flagged_spans
from anemo_pipeline.stages.models import FittedModels
from anemo_pipeline.stages.sensor_health import sensor_health
from anemo_pipeline.stages.site_record import SiteRecord
from anemo_pipeline.stages.window_tables import (
    Row,
    WindowKey,
    read_figure,
    read_label,
    read_spell,
    read_window,
    small_table,
    window_columns,
    window_key,
)
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import Product, SiteStore

VERSION = f"1.{conditions.VERSION}.{verdict.VERSION}"
OUTPUT_KEY = "verdicts"
_EVIDENCE = ("windows", "symptoms", "figures_of_merit", "labels")

T = TypeVar("T")


def refresh_verdicts(
    store: SiteStore,
    site: SiteRecord,
    gathered: Mapping[str, Output],
    models: Mapping[str, FittedModels],
) -> bool:
    """Returns whether the site had to be judged again."""
    inputs = fingerprint(
        VERSION,
        [gathered[relation].fingerprint for relation in _EVIDENCE],
        {method: fitted.digest for method, fitted in models.items()},
        site.replacements,
        site.settings.verdicts,
    )

    def judge() -> Product:
        rows = {name: store.read(gathered[name], name).to_pylist() for name in _EVIDENCE}
        fitted = {method: one.all for method, one in models.items()}
        return _judge(store.site, site, SiteEvidence(_evidence(rows), fitted, site.replacements))

    return store.ensure(OUTPUT_KEY, inputs, judge)[1]


def _evidence(rows: Mapping[str, list[Row]]) -> list[WindowEvidence]:
    def by_window(relation: str, read: Callable[[Row], T]) -> dict[WindowKey, dict[str, list[T]]]:
        found: dict[WindowKey, dict[str, list[T]]] = defaultdict(dict)
        for row in rows[relation]:
            found[window_key(row)].setdefault(row.get("method", ""), []).append(read(row))
        return found

    spells = by_window("symptoms", read_spell)
    figures = by_window("figures_of_merit", read_figure)
    labels = by_window("labels", read_label)
    windows = {window_key(row): read_window(row) for row in rows["windows"]}
    in_order = sorted(windows, key=lambda key: (key[0] if windows[key].standalone else "", key[1]))
    return [
        WindowEvidence(windows[key], spells[key].get("", []), figures[key], labels[key])
        for key in in_order
    ]


def _judge(name: str, site: SiteRecord, evidence: SiteEvidence) -> Product:
    if not evidence.windows:
        return Product({})
    judgement = verdict.judge_site(evidence, site.settings.verdicts)
    windows = [found.window for found in evidence.windows]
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
            vars(episode) | {"start_time": episode.start, "end_time": episode.end}
            for episode in judgement.episodes
            if episode.file not in undated
        ],
        "flagged_spans": list(flagged_spans(judgement)),
        "sensor_health": list(sensor_health(windows, judgement)),
    }
    return Product(
        {
            relation: small_table(relation, ({**row, "site": name} for row in rows))
            for relation, rows in relations.items()
        }
    )
