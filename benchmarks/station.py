"""Replay real masts a day at a time: when is each trouble told, and how many alerts come?

    python benchmarks/station.py ../shared/data [--sites st-marys] [--list]

The runs are in memory and no method is on, so alerts of wear are not counted. The troubles are
model-labelled, from the rows and their plots.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from anemo_pipeline.alerts.journal import Notice, Told
from anemo_pipeline.alerts.update import news_of_findings
from anemo_pipeline.decisions.decision import NO_DECISIONS
from anemo_pipeline.decisions.effects import Overlay, Row
from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.methods.evidence import SiteEvidence, WindowEvidence
from anemo_pipeline.methods.verdict import judge_site
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.store.tables.window_values import small_table
from anemo_pipeline.windows.merging import Merged
from anemo_pipeline.windows.site_record import SiteRecord

SITES = ("st-marys", "nrel-m5-2016", "brightwind-mast", "breeze-mast", "mt-tom", "risoe")
# Words of the notice, and the first day with rows that show the trouble. A hole shows when it ends.
TROUBLES = {
    "st-marys": [
        ("disconnected", "2007-10-26"),
        ("offset changed", "2007-10-26"),
        ("CH7Avg is degraded", "2008-08-01"),
        ("out of range (CH12Avg", "2008-12-04"),
        ("lasting ice (CH2Avg", "2008-12-18"),
        ("disconnected", "2008-12-26"),
        ("no data", "2009-01-07"),
        ("low battery", "2009-02-14"),
        ("no data", "2009-03-22"),
        ("disconnected", "2009-03-22"),
    ],
    "nrel-m5-2016": [
        ("(Vane_ 3 m) is degraded", "2016-05-01"),
        ("(Vane_ 87 m) is degraded", "2016-05-18"),
    ],
    "brightwind-mast": [("out of range (P2m", "2016-06-02")],
}


def nights(site: SiteRecord) -> Iterator[tuple[date, list[Notice]]]:
    """The notices of a run after each day that has rows."""
    closed: list[WindowEvidence] = []
    told = Told(events=[], station=[])
    for slot in site.slots:
        whole = site.merged(slot)
        days = whole.record.times.astype("datetime64[D]")
        for day in np.unique(days):
            so_far = Merged(
                whole.record.take(days <= day).without_empty_channels(), whole.rows[days <= day]
            )
            window, spells = site.examined(slot, so_far, 0)
            newest = WindowEvidence(window.info, spells, {}, {})
            last_time: datetime = window.info.last_time.item()
            relations = _relations(site, [*closed, newest])
            notices, told = news_of_findings("site", relations.__getitem__, told, last_time)
            yield last_time.date(), notices
        closed.append(newest)


def _relations(site: SiteRecord, windows: list[WindowEvidence]) -> dict[str, list[Row]]:
    evidence = replace(SiteEvidence(windows, {}), header_changes=site.header_changes)
    limits, overlay = site.settings.conditions, Overlay(NO_DECISIONS, evidence)
    judgement = judge_site(evidence, {}, site.settings.verdicts, limits)
    spans = list(overlay.flagged_spans(judgement))
    faulty = [one for one in judgement.episodes if one.kind != "icing"]
    rows: dict[str, list[Row]] = {
        "episodes": [vars(one) | {"start_time": one.start, "end_time": one.end} for one in faulty],
        "events": [vars(e) | {"start_time": e.start, "end_time": e.end} for e in judgement.events],
        "station_faults": list(overlay.station_faults(judgement, spans, limits)),
        "verdicts": [],
        "decisions": [],
    }
    return {name: small_table(name, own).to_pylist() for name, own in rows.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sites", nargs="+", default=SITES)
    parser.add_argument("--list", action="store_true", help="print every notice")
    options = parser.parse_args()
    for name in options.sites:
        runs = list(nights(read_site(options.data / name, SiteSettings(methods=()))[0]))
        sent = [(day, notice.message) for day, notices in runs for notice in notices]
        busiest = max(Counter(f"{day:%Y-%m}" for day, _ in sent).values(), default=0)
        print(
            f"{name}: {len(runs)} runs, {len(sent)} alerts, "
            f"{len(sent) / len(runs) * 30.4:.1f} a month of data, at most {busiest} in a month"
        )
        for words, shown in TROUBLES.get(name, ()):
            days = (day for day, said in sent if words in said and str(day) >= shown)
            print(f"  {words}: shows on {shown}, told on {next(days, 'no day')}")
        for day, said in sent if options.list else ():
            print(f"    {day} {said}")


if __name__ == "__main__":
    main()
