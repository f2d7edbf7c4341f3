"""Sums by day, kept between runs so that a page reads only the rows that changed."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import msgspec

from anemo_pipeline.report import VERSION
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import stored_query
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.fingerprints import combine, digest, fingerprint
from anemo_pipeline.store.folder import DataFolder


class DayTotal(msgspec.Struct, array_like=True, gc=False):
    """Counts and sums of the values as logged, and of those that are not flagged."""

    sensor: str
    day: datetime
    logged: int
    logged_sum: float
    kept: int
    kept_sum: float
    kept_s: int


def daily_totals(site: SiteHistory) -> list[DayTotal]:
    """Each sensor's, of the continuous record, in order of time."""
    query, path = stored_query("daily"), totals_file(site.source.folder, site.source.site)
    files = site.source.files_by_window()
    recipe = fingerprint(query, VERSION)
    keys = _window_keys(site, files, recipe)
    known = _load(path)
    if stale := [start for start, key in keys.items() if key not in known]:
        site.source.narrow_raw_files({file for start in stale for file in files.get(start, ())})
        known |= {keys[start]: [] for start in stale}
        rows = site.source.rows(query, overlap=site.source.files_overlap(), windows=stale)
        for row in rows:
            known[keys[row.pop("window_start")]].append(DayTotal(**row))
        content = msgspec.json.encode({key: known[key] for key in keys.values()})
        write_atomically(path, f"{digest(content)}\n".encode() + content)
    return [total for key in keys.values() for total in known[key]]


def totals_file(folder: DataFolder, site: str) -> Path:
    return folder.daily_totals / folder.site_store(site).name


def forget_other_sites(folder: DataFolder, sites: Iterable[str]) -> None:
    for path in set(folder.daily_totals.glob("*")) - {totals_file(folder, site) for site in sites}:
        path.unlink()


def _window_keys(
    site: SiteHistory, files: dict[datetime, list[str]], version: str
) -> dict[datetime, str]:
    """Names all that decides a window's totals, by its start."""
    flagged = defaultdict(list)
    for row in site.source.rows(stored_query("flagged_by_window")):
        flagged[row["window_start"]].append(row["span"])
    return {
        start: combine(
            f"{version} {start} {window['interval_s']}",
            *map(site.source.raw_digest, files.get(start, ())),
            *flagged[start],
        )
        for window in site.windows
        if not window["standalone"] and (start := window["window_start"])
    }


def _load(path: Path) -> dict[str, list[DayTotal]]:
    """A damaged file counts as a missing one."""
    with suppress(FileNotFoundError, msgspec.DecodeError):
        check, _, content = path.read_bytes().partition(b"\n")
        if check == digest(content).encode():
            return msgspec.json.decode(content, type=dict[str, list[DayTotal]])
    return {}
