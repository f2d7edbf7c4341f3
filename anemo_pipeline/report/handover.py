"""What a site's page hands over with the cleaned record."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Row, grouped

_BY_REASON = """
    SELECT reason, list(DISTINCT sensor ORDER BY sensor) AS sensors,
        sum(epoch(coalesce(end_time, $end) - start_time)) / 3600 AS hours
    FROM flagged_spans WHERE site = $site AND file IS NULL AND reason <> 'excluded'
    GROUP BY ALL ORDER BY hours DESC, reason"""
# Ice that holds several sensors at once is one stretch.
_LONGEST_FIRST = """
    WITH spans AS (
        SELECT *, coalesce(end_time, $end) AS until, reason <> 'icing' OR start_time > coalesce(
            max(until) OVER (by_time ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW), '-infinity'
        ) AS opens
        FROM flagged_spans WHERE site = $site AND file IS NULL AND reason <> 'excluded'
        WINDOW by_time AS (PARTITION BY reason ORDER BY start_time, sensor, end_time)
    ), numbered AS (
        SELECT *, count(*) FILTER (opens) OVER (
            PARTITION BY reason ORDER BY start_time, sensor, end_time
        ) AS stretch FROM spans
    )
    SELECT reason, list(DISTINCT sensor ORDER BY sensor) AS sensors, min(start_time) AS start_time,
        CASE WHEN count(end_time) = count(*) THEN max(end_time) END AS end_time
    FROM numbered GROUP BY reason, stretch
    ORDER BY max(until) - min(start_time) DESC, min(start_time), sensors"""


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
    exclusions = source.rows(_LONGEST_FIRST, end=site.period[1])
    stretches = Counter(row["reason"] for row in exclusions)
    by_reason = source.rows(_BY_REASON, end=site.period[1])
    return Handover(
        source.table("campaign_summary", "height_m DESC"),
        grouped(source.table("mean_steps", "step"), "height_m"),
        grouped(source.table("uncertainty_budget", "line"), "height_m"),
        list(grouped(bins, "pair").values()),
        source.table("tower_shadow"),
        source.table("decisions", "problem IS NULL, start_time, file, line, sensor"),
        [row | {"stretches": stretches[row["reason"]]} for row in by_reason],
        exclusions,
        source.table("corrections", "start_time, sensor, kind"),
    )
