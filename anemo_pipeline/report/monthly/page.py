"""The monthly report as one HTML file."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.exports.destination import chosen_sites
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.html import render
from anemo_pipeline.report.monthly.charts import ROSE_RADIUS, charts, rose
from anemo_pipeline.report.monthly.log import findings, log
from anemo_pipeline.report.monthly.month import Month
from anemo_pipeline.report.source import Source
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder


def write_monthly_reports(folder: DataFolder, first: datetime, site: str | None) -> list[Path]:
    """Into reports/, beside the sites' pages."""
    paths = []
    for name, page in monthly_pages(folder, first, site):
        paths.append(folder.reports / f"{folder.site_store(name).name}-{first:%Y-%m}.html")
        write_atomically(paths[-1], page.encode())
    return paths


def monthly_pages(
    folder: DataFolder, first: datetime, site: str | None
) -> Iterator[tuple[str, str]]:
    """Each site whose campaign reaches into the month, with its page. There is at least one."""
    with connect(folder) as connection:
        sites = (SiteHistory(Source(connection, folder, n)) for n in chosen_sites(connection, site))
        periods: list[datetime] = []
        written = False
        for month in (Month(one, first) for one in sites):
            periods += map(month.local, month.site.period or ())
            if month.in_campaign:
                written = True
                yield month.source.site, _page(month)
    if not written:
        reach = (
            f" They run from {min(periods):%Y-%m-%d} to {max(periods):%Y-%m-%d}." if periods else ""
        )
        raise AnemoError(f"There are no measurements of {first:%Y-%m}.{reach}")


def _page(month: Month) -> str:
    month.narrow()
    shown = next((row for row in month.heights if row["mean_m_s"] is not None), None)
    bins = month.bins.get(shown["height_m"]) if shown else None
    return render(
        "monthly",
        name=month.source.site,
        caption=month.source.table("sites")[0]["caption"],
        month=month,
        period=[month.local(time) for time in month.site.period or ()],
        shown=shown,
        campaign={row["height_m"]: row for row in month.source.table("campaign_summary")},
        findings=findings(month),
        log=log(month),
        rose=rose(bins["direction"]) if bins else None,
        charts=list(charts(month.heights, shown, bins, month.length.days))
        if shown and bins
        else [],
        ROSE_RADIUS=ROSE_RADIUS,
    )
