"""What a site's page hands over with the cleaned record."""

from dataclasses import dataclass

from anemo_pipeline.report.daily_totals import height_totals
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Row, grouped
from anemo_pipeline.store.views import sql_file

_BY_REASON = """
    SELECT reason, count(*) AS stretches, list(DISTINCT sensor ORDER BY sensor) AS sensors,
        sum(epoch(coalesce(end_time, $end) - start_time)) / 3600 AS hours
    FROM flagged_spans WHERE site = $site AND file IS NULL AND reason <> 'excluded'
    GROUP BY ALL ORDER BY hours DESC, reason"""
_LONGEST_FIRST = """
    FROM flagged_spans WHERE site = $site AND file IS NULL AND reason <> 'excluded'
    ORDER BY coalesce(end_time, $end) - start_time DESC, start_time, sensor"""
_DAY_COLUMNS = ("height_m", "day", "logged", "logged_sum", "kept", "kept_sum")


@dataclass(frozen=True)
class Handover:
    """`insitu` has each pair's bins, and `by_reason` Anemo's own exclusions, summed."""

    summary: list[Row]
    insitu: list[list[Row]]
    shadows: list[Row]
    decisions: list[Row]
    by_reason: list[Row]
    exclusions: list[Row]
    corrections: list[Row]


def site_handover(site: SiteHistory) -> Handover | None:
    if not site.period:
        return None
    source = site.source
    bins = source.rows(
        """SELECT *, "primary" || chr(31) || control AS pair FROM insitu WHERE site = $site
        ORDER BY pair, speed_bin_m_s"""
    )
    return Handover(
        _summary(site),
        list(grouped(bins, "pair").values()),
        source.table("tower_shadow"),
        source.table("decisions", "problem IS NULL, start_time, file, line, sensor"),
        source.rows(_BY_REASON, end=site.period[1]),
        source.rows(_LONGEST_FIRST, end=site.period[1]),
        source.table("corrections", "start_time, sensor, kind"),
    )


def _summary(site: SiteHistory) -> list[Row]:
    """`campaign_summary`, from the totals that are kept in place of every row."""
    days = height_totals(site)
    if not days:
        return []
    columns = {name: [getattr(day, name) for day in days] for name in _DAY_COLUMNS}
    given = ", ".join(f"unnest(${name}) AS {name}" for name in columns)
    return site.source.rows(
        f"""WITH _height_days AS (SELECT $site AS site, {given})
        FROM ({sql_file("campaign_summary")}) ORDER BY height_m DESC""",
        **columns,
    )
