"""What a site's page hands over with the cleaned record."""

from collections.abc import Mapping
from dataclasses import dataclass

from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Row, grouped

_BY_REASON = """
    SELECT reason, count(*) AS stretches, list(DISTINCT sensor ORDER BY sensor) AS sensors,
        sum(epoch(coalesce(end_time, $end) - start_time)) / 3600 AS hours
    FROM flagged_spans WHERE site = $site AND file IS NULL AND reason <> 'excluded'
    GROUP BY ALL ORDER BY hours DESC, reason"""
_LONGEST_FIRST = """
    FROM flagged_spans WHERE site = $site AND file IS NULL AND reason <> 'excluded'
    ORDER BY coalesce(end_time, $end) - start_time DESC, start_time, sensor"""


@dataclass(frozen=True)
class Handover:
    """`steps` and `budget` are by height. `insitu` has each pair's bins, and `by_reason`
    Anemo's own exclusions, summed.
    """

    summary: list[Row]
    steps: Mapping[float, list[Row]]
    budget: Mapping[float, list[Row]]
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
        source.table("campaign_summary", "height_m DESC"),
        grouped(source.table("mean_steps", "step"), "height_m"),
        grouped(source.table("uncertainty_budget", "line"), "height_m"),
        list(grouped(bins, "pair").values()),
        source.table("tower_shadow"),
        source.table("decisions", "problem IS NULL, start_time, file, line, sensor"),
        source.rows(_BY_REASON, end=site.period[1]),
        source.rows(_LONGEST_FIRST, end=site.period[1]),
        source.table("corrections", "start_time, sensor, kind"),
    )
