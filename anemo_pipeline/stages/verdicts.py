"""The `verdicts` asset: a site's windows weighed in order, with episodes and present health."""

from collections.abc import Mapping, Sequence

from anemo_pipeline.decisions.effects import Overlay
from anemo_pipeline.methods import verdict
from anemo_pipeline.methods.diagnosis.campaigns import States
from anemo_pipeline.methods.evidence import SiteEvidence
from anemo_pipeline.methods.verdict.bearings import bearings_of
from anemo_pipeline.methods.verdict.sensor_health import sensor_health
from anemo_pipeline.stages.evidence import RELATIONS, read_evidence, with_figures
from anemo_pipeline.stages.shared import VERDICTS_VERSION, StoredSite
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import Product, SiteStore
from anemo_pipeline.store.tables import states
from anemo_pipeline.store.tables.window_values import Row, small_table, window_columns

OUTPUT_KEY = "verdicts"


def refresh_verdicts(
    store: SiteStore, site: StoredSite, gathered: Mapping[str, Output], findings: Output
) -> bool:
    """`findings` holds the detector's last state. Returns whether the site was judged again."""
    inputs = fingerprint(
        VERDICTS_VERSION,
        [gathered[relation].fingerprint for relation in RELATIONS],
        findings.digest,
        site.rules,
        repr(site.header_changes),
        site.describe_rows(site.slots),
        site.decisions,
    )

    def judge() -> Product:
        windows = read_evidence(
            site, {name: store.read(gathered[name], name) for name in RELATIONS}
        )
        stored = states.RELATION in findings.parts
        known = states.read_states(store.read(findings, states.RELATION)) if stored else {}
        evidence = SiteEvidence(windows, site.replacements, site.header_changes)
        return _judge(store.site, site, evidence, with_figures(known, windows))

    return store.ensure(OUTPUT_KEY, inputs, judge)[1]


def _judge(name: str, site: StoredSite, evidence: SiteEvidence, followed: States) -> Product:
    overlay = Overlay(site.decisions, evidence)
    if not evidence.windows:
        return _product(name, {"decisions": list(overlay.decision_rows())})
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
        "bearings": [vars(b) for one in followed.values() for b in bearings_of(one, site.rules)],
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
