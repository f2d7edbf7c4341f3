"""The `warehouse` asset: every site's results, published as one DuckDB database."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from anemo_pipeline.alerts.journal import Notice, alerts_table
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.record import DAY_S, at_second
from anemo_pipeline.settings import StoreSettings
from anemo_pipeline.store.database import query
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.folder import NO_SITE, DataFolder
from anemo_pipeline.store.manifest import STATE, SiteState
from anemo_pipeline.store.publishing import is_published, publish
from anemo_pipeline.store.site_store import read_relation
from anemo_pipeline.store.snapshots import UnusedFiles
from anemo_pipeline.store.tables import SITE_LEVEL, VIEWED, WINDOW_LEVEL
from anemo_pipeline.store.tables.relation import TEXT
from anemo_pipeline.store.tables.window_values import small_table

VERSION = 5
_ARCHIVE_AFTER_S = 365 * DAY_S


def quiet_sites(states: Sequence[SiteState], now_s: float) -> list[str]:
    """Sites whose newest row is older than their `quiet_after_days`.

    A folder with nothing from the past year is an archive. Its own newest row then stands
    for the present, and a record that ended over a year before that is a finished campaign.
    """
    last = {state.site: state.last_second for state in states if state.last_second is not None}
    if not last:
        return []
    archive = now_s - max(last.values()) > _ARCHIVE_AFTER_S
    present = max(last.values()) if archive else now_s
    longest_s = _ARCHIVE_AFTER_S if archive else float("inf")
    return [
        state.site
        for state in states
        if state.site in last
        and 0 < state.quiet_after_days * DAY_S < present - last[state.site] <= longest_s
    ]


def refresh_warehouse(
    folder: DataFolder,
    states: Sequence[SiteState],
    quiet: Sequence[str],
    alerts: Sequence[Notice],
    settings: StoreSettings,
    problems: Mapping[str, str] | None = None,
) -> tuple[str, str | None]:
    """Publish unless the database is current. Returns its fingerprint, and any warning.

    `problems` says, by site, why it could not be scored.
    """
    problems = problems or {}
    digests = [{"site": state.site, "digest": state.digest} for state in states]
    captions = [state.caption for state in states]
    inputs = fingerprint(VERSION, digests, quiet, captions, problems, alerts)
    unused, warning = UnusedFiles(folder, states), None
    if not is_published(folder, inputs):
        of_sites = pa.Table.from_pylist(digests, pa.schema({"site": TEXT, "digest": TEXT}))
        tables = _tables(folder, states, quiet, problems)
        tables |= {"alerts": alerts_table(alerts), "_site_digests": of_sites}
        warning = publish(folder, inputs, tables)
    if not warning:
        unused.delete_after(settings.keep_snapshots_hours)
    return inputs, warning


def published_problems(folder: DataFolder) -> dict[str, str]:
    """By site. They stand until a run tries that site again."""
    with suppress(AnemoError):
        return dict(query(folder, "SELECT site, problem FROM sites WHERE problem NOT NULL").rows)
    return {}


def _scored_time(folder: DataFolder, site: str) -> np.datetime64 | None:
    with suppress(OSError):
        return at_second(int((folder.site_store(site) / STATE).stat().st_mtime))
    return None


def _tables(
    folder: DataFolder,
    states: Sequence[SiteState],
    quiet: Sequence[str],
    problems: Mapping[str, str],
) -> dict[str, pa.Table]:
    copied = (name for name in (*WINDOW_LEVEL, *SITE_LEVEL) if name not in VIEWED)
    tables = {name: read_relation(folder, states, name) for name in copied}
    tables["campaign_summary"] = _with_earlier_summaries(folder, tables)
    tables["sites"] = small_table(
        "sites",
        (
            {
                "site": state.site,
                "last_time": None if state.last_second is None else at_second(state.last_second),
                "quiet": state.site in quiet,
                "caption": state.caption,
                "problem": problems.get(state.site),
                "scored_time": _scored_time(folder, state.site) if state.site in problems else None,
            }
            for state in states
            if state.site != NO_SITE
        ),
    )
    return tables


def _with_earlier_summaries(folder: DataFolder, tables: Mapping[str, pa.Table]) -> pa.Table:
    """An earlier release stored none, so a mast that is not scored anew keeps its published one."""
    summary, sensors = tables["campaign_summary"], tables["sensors"].to_pylist()
    masts = {row["site"] for row in sensors if row["height_m"] and not row["turbine"]}
    if lacking := sorted(masts.difference(summary["site"].to_pylist())):
        with suppress(AnemoError):
            sql = "FROM campaign_summary WHERE months IS NULL AND site IN ? ORDER BY ALL"
            earlier = query(folder, sql, [lacking]).records()
            return pa.concat_tables([summary, small_table("campaign_summary", earlier)])
    return summary
