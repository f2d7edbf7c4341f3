"""The `report` asset: a page per site, redrawn only when the site's results change."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import duckdb
from pydantic import BaseModel, ValidationError

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.processes import allowed_processes, in_processes
from anemo_pipeline.report import VERSION
from anemo_pipeline.report.source import Source
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.store.atomic import remove_leftovers, write_atomically
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.fingerprints import FileStat, fingerprint, stat_of
from anemo_pipeline.store.folder import DataFolder

# A process takes about half as long to start as this many pages take to draw.
PAGES_WORTH_A_PROCESS = 10
_INDEX = "index.html"
_SITE_PAGE = re.compile(r"[a-z0-9_]*-[0-9a-f]{8}\.html")
_OUR_MARK = b'<meta name="generator" content="Anemo">'


@dataclass
class Reports:
    """`redrawn` lists sites. `problems` says why a site keeps an older page, or has none."""

    index: Path
    fingerprint: str = ""
    redrawn: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class _Ledger(BaseModel):
    """What each page was drawn from, by its file name. Losing it costs only a redraw."""

    version: int = 0
    database: FileStat | None = None
    pages: dict[str, str] = {}


def refresh_reports(folder: DataFolder) -> Reports:
    """Takes the folder's lock, so that a page never mixes the results of two runs."""
    reports = Reports(folder.reports / _INDEX)
    if not folder.own_database.is_file():
        # Raises where there are no results, before anything is made in a mistyped folder.
        with connect(folder):
            pass
    with folder.writing():
        path = folder.store / "reports.json"
        ledger = _read_ledger(path)
        database = stat_of(folder.own_database)
        there = {
            name: key for name, key in ledger.pages.items() if (folder.reports / name).is_file()
        }
        if not database or database != ledger.database or there != ledger.pages:
            with connect(folder) as connection:
                ledger.pages = _draw(folder, connection, there, reports)
            ledger.database = None if reports.problems else database
            write_atomically(path, ledger.model_dump_json().encode())
    reports.fingerprint = fingerprint(VERSION, ledger.pages)
    return reports


def _read_ledger(path: Path) -> _Ledger:
    try:
        ledger = _Ledger.model_validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):
        ledger = _Ledger()
    return ledger if ledger.version == VERSION else _Ledger(version=VERSION)


def _draw(
    folder: DataFolder,
    connection: duckdb.DuckDBPyConnection,
    drawn: dict[str, str],
    reports: Reports,
) -> dict[str, str]:
    from anemo_pipeline.report.daily_totals import forget_other_sites
    from anemo_pipeline.report.html import fleet_page

    sites = connection.execute(
        "FROM sites JOIN _site_digests USING (site) ORDER BY site"
    ).fetchall()
    names = {site: page_name(folder, site) for site, *_ in sites}
    pages = {names[row[0]]: fingerprint(row) for row in sites}
    outdated = [site for site, name in names.items() if drawn.get(name) != pages[name]]
    causes = _write_pages(folder, connection, outdated)
    reports.redrawn = [site for site in outdated if site not in causes]
    for site, cause in sorted(causes.items()):
        reports.problems.append(f"{site}: its page could not be written ({cause}).")
        del pages[names[site]]
    index = fleet_page(connection, names).encode()
    if not reports.index.is_file() or reports.index.read_bytes() != index:
        write_atomically(reports.index, index)
    _remove_other_pages(folder.reports, set(names.values()))
    forget_other_sites(folder, names)
    return pages | {_INDEX: fingerprint(index)}


def page_name(folder: DataFolder, site: str) -> str:
    return f"{folder.site_store(site).name}.html"


def _write_pages(
    folder: DataFolder, connection: duckdb.DuckDBPyConnection, sites: Sequence[str]
) -> dict[str, str]:
    """Returns the cause, by site, for each page that could not be written."""
    setting = load_folder_settings(folder.settings_file).workers.processes
    count = len(sites) // PAGES_WORTH_A_PROCESS
    if count < 2 or (count := min(count, allowed_processes(setting))) < 2:
        return _write(folder, connection, sites)
    shares = [sites[first::count] for first in range(count)]
    results = in_processes(count, partial(_write_in_worker, folder), shares)
    return {site: cause for causes in results for site, cause in causes.items()}


def _write_in_worker(folder: DataFolder, sites: Sequence[str]) -> dict[str, str]:
    with connect(folder) as connection:
        connection.execute("SET threads = 1")
        return _write(folder, connection, sites)


def _write(
    folder: DataFolder, connection: duckdb.DuckDBPyConnection, sites: Sequence[str]
) -> dict[str, str]:
    from anemo_pipeline.report.history import SiteHistory
    from anemo_pipeline.report.html import site_page

    causes = {}
    for site in sites:
        try:
            page = site_page(SiteHistory(Source(connection, folder, site)))
            write_atomically(folder.reports / page_name(folder, site), page.encode())
        except Exception as error:
            # One page that is open elsewhere, or a fault of ours, must not cost all the others.
            if isinstance(error, duckdb.IOException | duckdb.InvalidInputException):
                error = AnemoError("a stored file is damaged, which `anemo run` mends")
            if not isinstance(error, OSError | AnemoError):
                logging.getLogger(__name__).exception("Drawing the site %r failed", site)
            causes[site] = str(error)
    return causes


def _remove_other_pages(reports: Path, in_use: set[str]) -> None:
    """Only those that Anemo wrote: a user's own files and renamed copies stay."""
    remove_leftovers(reports)
    for path in reports.iterdir():
        ours = path.name not in in_use and _SITE_PAGE.fullmatch(path.name) and path.is_file()
        if ours and _OUR_MARK in path.read_bytes():
            path.unlink()
