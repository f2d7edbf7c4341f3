"""Each row's time in the record: the start of its interval, in UTC if the stamps state a zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from anemo_pipeline.errors import AmbiguousDatesError
from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.clock.roles import TimeRole
from anemo_pipeline.ingest.clock.stamps import Stamps, read_stamps, utc_offsets_s
from anemo_pipeline.ingest.hints import LoggerClock, Moment
from anemo_pipeline.ingest.rows import credible_rows
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Cells, StampedAt, Table
from anemo_pipeline.phrases import counted
from anemo_pipeline.record import (
    DAY_S,
    STANDARD_INTERVAL_S,
    BoolArray,
    FloatArray,
    IntArray,
    nominal_times,
    typical_interval_s,
)

_SHARE_OF_INTERVAL = {"start": 0, "middle": 0.5, "end": 1}
_BY_END: dict[bool | None, StampedAt] = {True: "end", False: "start"}


@dataclass(frozen=True, eq=False)
class Times:
    """Only the `kept` rows count. A row's stamp is `seconds` plus its zone and its lag."""

    seconds: FloatArray
    kept: BoolArray
    day_first: bool | None = None
    dated: bool = True
    zones_s: IntArray | None = None
    lags_s: IntArray | None = None

    @property
    def stamp_offsets_s(self) -> IntArray:
        offsets = (one for one in (self.zones_s, self.lags_s) if one is not None)
        return sum(offsets, np.zeros(len(self.seconds), dtype=np.int64))

    def second_of(self, moment: Moment) -> int:
        """Where a date of the site's metadata falls among these rows."""
        if self.zones_s is None:
            return moment.logger_s
        if moment.utc_s is not None:
            return moment.utc_s
        nearest = np.nanargmin(np.abs(self.seconds + self.zones_s - moment.logger_s))
        return moment.logger_s - int(self.zones_s[nearest])


def read_times(table: Table, parts: Mapping[TimeRole, Cells], source: Source) -> Times:
    """As they are stamped."""
    if table.standalone:
        stamps, dated = _standalone_stamps(parts, table.lines, source)
        return Times(stamps.seconds, np.ones(len(table.lines), bool), stamps.day_first, dated)
    if source.site_day_first is None and table.day_first is not None:
        source = replace(source, site_day_first=table.day_first)
    stamps = read_stamps(parts, table.lines, source)
    kept = credible_rows(stamps.seconds, next(iter(parts.values())), table.lines, source)
    return Times(stamps.seconds, kept, stamps.day_first, zones_s=utc_offsets_s(parts))


def moved_to_start(
    times: Times, table: Table, source: Source, clocks: Sequence[LoggerClock] = ()
) -> Times:
    if table.standalone:
        return times
    lags_s = np.zeros(len(times.seconds), dtype=np.int64)
    chosen = source.settings.stamped_at or _BY_END.get(source.settings.stamped_at_end)
    for number, clock in enumerate(clocks or [LoggerClock()]):
        rows = times.kept
        if number and clock.start:
            rows = rows & (times.seconds > times.second_of(clock.start))
        # An export may have been moved since the logger stamped it, and then says so.
        at = chosen or table.stamped_at or _BY_END.get(clock.stamped_at_end, "start")
        lags_s[rows] = 0
        if at != "start" and rows.any():
            stamps = np.unique(times.seconds[rows]).astype(np.int64).astype("datetime64[s]")
            stated = clock.interval_s if len(stamps) < 6 else None
            lags_s[rows] = (stated or typical_interval_s(stamps)) * _SHARE_OF_INTERVAL[at]
    if not lags_s.any():
        return times
    if not chosen:
        at = table.stamped_at or "end"
        source.note(f"Rows are stamped at the {at} of their interval, and were moved to its start.")
    return replace(times, seconds=times.seconds - lags_s, lags_s=lags_s)


def _standalone_stamps(
    parts: Mapping[TimeRole, Cells], lines: IntArray, source: Source
) -> tuple[Stamps, bool]:
    """The file is one window in the order of its rows, so odd stamps cost it no row."""
    nominal = nominal_times(np.arange(len(lines)) + 1).astype(np.float64)
    if not parts:
        return Stamps(nominal), False
    try:
        stamps = read_stamps(parts, lines, source)
    except AmbiguousDatesError:
        stamps = Stamps(np.full(len(lines), np.nan))
    seconds = _mended(stamps.seconds, nominal)
    if seconds is None:
        source.note("The time stamps are unclear or out of order, so rows are taken as they stand.")
        return Stamps(nominal), False
    if odd := int((seconds != stamps.seconds).sum()):
        source.note(f"Gave {counted(odd, 'row')} with an odd stamp the time that the others imply.")
    return replace(stamps, seconds=seconds), True


def _mended(seconds: FloatArray, nominal: FloatArray) -> FloatArray | None:
    """Increasing times, in which a stamp that follows on from neither neighbour is replaced."""
    steps = np.diff(seconds)
    follows = (steps > 0) & (steps <= 6 * STANDARD_INTERVAL_S)
    if len(follows) and follows.all():
        return seconds if _is_credible(seconds) else None
    # With gaps, a stamp may stand alone and still be in its place.
    between = np.pad((steps[:-1] > 0) & (steps[1:] > 0), 1)[: len(seconds)]
    sound = np.append(follows, False) | np.insert(follows, 0, False) | between
    sound[1:] &= steps != 0
    if sound.sum() < len(seconds) / 2:
        return None
    mended = np.round(nominal + np.interp(nominal, nominal[sound], (seconds - nominal)[sound]))
    return mended if _is_credible(mended) and (np.diff(mended) > 0).all() else None


def _is_credible(seconds: FloatArray) -> bool:
    first, last = seconds[[0, -1]] / (365.25 * DAY_S) + 1970
    return bool(first >= limits.FIRST_YEAR and last < min(limits.LAST_YEAR, first + 10))
