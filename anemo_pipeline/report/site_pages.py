"""Write sites' pages, in several processes where there are many."""

import logging
from collections.abc import Sequence
from functools import partial

import duckdb

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.processes import allowed_processes, in_processes
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.html import site_page
from anemo_pipeline.report.source import Source
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.site_store import site_path

# A process takes about half as long to start as this many pages take to draw.
PAGES_WORTH_A_PROCESS = 10


def page_name(folder: DataFolder, site: str) -> str:
    return f"{site_path(folder, site).name}.html"


def write_pages(
    folder: DataFolder, connection: duckdb.DuckDBPyConnection, sites: Sequence[str]
) -> dict[str, str]:
    """Returns the cause, by site, for each page that could not be written."""
    count = len(sites) // PAGES_WORTH_A_PROCESS
    if count < 2 or (count := min(count, allowed_processes(folder))) < 2:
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
    causes = {}
    for site in sites:
        try:
            page = site_page(SiteHistory(Source(connection, folder, site)))
            write_atomically(folder.reports / page_name(folder, site), page.encode())
        except Exception as error:
            # One page that is open elsewhere, or a fault of ours, must not cost all the others.
            if not isinstance(error, OSError | AnemoError):
                logging.getLogger(__name__).exception("Drawing the site %r failed", site)
            causes[site] = str(error)
    return causes
