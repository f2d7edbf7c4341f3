"""Keep reports/ up to date: a page per site, redrawn only when the site's results change."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
from pydantic import BaseModel, ValidationError

from anemo_pipeline.report.source import fetch, stored_query
from anemo_pipeline.store.atomic import remove_leftovers, write_atomically
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.fingerprints import Signature, fingerprint, signature
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.site_store import stored_states

# Raise it when a change to the code changes a page.
VERSION = 1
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
    database: Signature | None = None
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
        database = signature(folder.own_database)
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
    from anemo_pipeline.report.site_pages import page_name, write_pages

    digests = {site: state.digest for site, state in stored_states(folder).items()}
    totals = {row["site"]: row["total"] for row in fetch(connection, stored_query("site_hashes"))}
    names = {site: page_name(folder, site) for site in totals}
    pages = {names[site]: fingerprint(digests.get(site), total) for site, total in totals.items()}
    outdated = [site for site, name in names.items() if drawn.get(name) != pages[name]]
    causes = write_pages(folder, connection, outdated)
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


def _remove_other_pages(reports: Path, in_use: set[str]) -> None:
    """Only those that Anemo wrote: a user's own files and renamed copies stay."""
    remove_leftovers(reports)
    for path in reports.iterdir():
        ours = path.name not in in_use and _SITE_PAGE.fullmatch(path.name) and path.is_file()
        if ours and _OUR_MARK in path.read_bytes():
            path.unlink()
