"""What needs attention now, a line for each site. `anemo status` and the fleet's page show it."""

from dataclasses import dataclass
from datetime import datetime

import duckdb

from anemo_pipeline.phrases import counted, first_few
from anemo_pipeline.report.source import Row, fetch, grouped
from anemo_pipeline.store.views import sql_file

# With a heading and a last line, these fill a screen.
MOST_SITES = 18
_NAMES_SHOWN = 2


@dataclass(frozen=True)
class SiteInTrouble:
    """`since` is that of its worst trouble."""

    site: str
    since: datetime | None
    troubles: str


@dataclass(frozen=True)
class Attention:
    """`rows` has each trouble, worst first. `unjudged` sites have no anemometer known as sound."""

    rows: list[Row]
    site_count: int
    unjudged: list[str]

    @property
    def sites(self) -> list[SiteInTrouble]:
        return [
            SiteInTrouble(site, rows[0]["since"], "; ".join(_in_words(rows)))
            for site, rows in grouped(self.rows, "site").items()
        ]

    @property
    def headline(self) -> str:
        count, of_all = len(self.sites), counted(self.site_count, "site")
        said = f"Nothing needs attention at {of_all}."
        if count:
            said = f"{count} of {of_all} need{'s' * (count == 1)} attention."
        if self.unjudged:
            said += f" No anemometer can be judged now at {first_few(self.unjudged, 3)}."
        return said


def attention(connection: duckdb.DuckDBPyConnection) -> Attention:
    rows = fetch(connection, sql_file("attention"))
    sites = connection.execute(
        """SELECT site, site IN (
            SELECT site FROM sensor_health JOIN sensors USING (site, sensor)
            WHERE kind = 'anemometer' AND status <> 'insufficient_data'
        ) FROM sites ORDER BY site"""
    ).fetchall()
    troubled = {row["site"] for row in rows}
    unjudged = [site for site, is_judged in sites if not is_judged and site not in troubled]
    return Attention(rows, len(troubled.union(site for site, _ in sites)), unjudged)


def _in_words(rows: list[Row]) -> list[str]:
    said = []
    for trouble, same in grouped(rows, "trouble").items():
        names = first_few([row["channel"] for row in same if row["channel"]], _NAMES_SHOWN)
        said.append(trouble.replace("_", " ") + (f": {names}" if names else ""))
    return said
