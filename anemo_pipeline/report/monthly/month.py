"""One site's rows in one month of its logger's local time."""

from calendar import monthrange
from datetime import datetime, timedelta
from functools import cached_property

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Row, grouped, stored_query


def month_named(text: str) -> datetime:
    try:
        return datetime.strptime(text, "%Y-%m")
    except ValueError:
        raise AnemoError(f'"{text}" is no month. Write it as in 2024-03.') from None


class Month:
    """`start` and `end` are stored times. `first` is the month's first day by the local clock."""

    def __init__(self, site: SiteHistory, first: datetime) -> None:
        self.site, self.source, self.first = site, site.source, first
        self._clock = site.source.table("_clock", "start_time")
        self.length = timedelta(days=monthrange(first.year, first.month)[1])
        self.start, self.end = self._stored(first), self._stored(first + self.length)

    @property
    def in_campaign(self) -> bool:
        period = self.site.period
        return bool(period and period[0] < self.end and self.start < period[1])

    def narrow(self) -> None:
        """Let the views read this month's rows alone, as `bins` and `recovery` need."""
        self.source.narrow_to_times(self.start, self.end)
        self.source.narrow("_estimates", [""])
        views = "_measurements", "flags", "_cups", "combined", "combined_filled", "monthly_bins"
        self.source.follow_narrowing(*views)

    def local(self, time: datetime) -> datetime:
        begun = [row for row in self._clock if row["start_time"] <= time] or self._clock[:1]
        return time + timedelta(seconds=begun[-1]["zone_s"] if begun else 0)

    def during(self, relation: str, condition: str = "true") -> list[Row]:
        """Those of a relation's stretches that reach into the month."""
        return self.source.rows(
            f"""FROM {relation} WHERE site = $site AND {condition} AND start_time < $end
            AND coalesce(end_time, 'infinity') > $start ORDER BY start_time, columns(*)""",
            start=self.start,
            end=self.end,
        )

    @cached_property
    def heights(self) -> list[Row]:
        return self.source.rows(
            "FROM monthly_summary WHERE site = $site AND month = $first ORDER BY height_m DESC",
            first=self.first,
        )

    @cached_property
    def bins(self) -> dict[float, dict[str, list[Row]]]:
        """`monthly_bins`, by height and by what they are of."""
        rows = self.source.rows(
            "FROM monthly_bins WHERE site = $site AND month = $first ORDER BY bin", first=self.first
        )
        return {at: grouped(own, "binned_by") for at, own in grouped(rows, "height_m").items()}

    @cached_property
    def recovery(self) -> list[Row]:
        return self.source.rows(stored_query("recovery"), seconds=self.length.total_seconds())

    def _stored(self, local: datetime) -> datetime:
        return local - (self.local(local) - local)
