"""How well the condition rules agree with an analyst's brightwind cleaning file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from anemo_pipeline.decisions.sheet import CellError, Clock, find_sheet
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.healthy_record import joined
from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.trials import VERDICT
from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.methods.evidence import Episode, WindowEvidence
from anemo_pipeline.record import HOUR, BoolArray, Record, TimeArray, within_spans
from anemo_pipeline.spans import FOREVER
from anemo_pipeline.windows.site_record import SiteRecord

CLEANING_FILE = "cleaning file"
_COLUMNS = ("sensor", "start", "stop", "reason")
_HEAD_BYTES = 4096
_EARLIEST = np.datetime64("0001-01-01", "s")


@dataclass(frozen=True)
class Entry:
    """`sensors` is "All", or a part of their names, such as "Spd"."""

    sensors: str
    start: np.datetime64
    end: np.datetime64
    icing: bool

    def matches(self, episode: Episode) -> bool:
        named = self.sensors == "All" or self.sensors in episode.sensor
        return bool(named and episode.start < self.end and self.start < _end(episode))


def find_cleaning_file(folder: Path) -> Path | None:
    """The first CSV file directly in a site's folder that has a cleaning file's columns."""
    for path in sorted(path for path in folder.glob("*.csv") if path.is_file()):
        with path.open("rb") as content:
            if find_sheet(content.read(_HEAD_BYTES), _COLUMNS):
                return path
    return None


def read_cleaning_file(path: Path, day_first: bool | None = None) -> list[Entry]:
    sheet = find_sheet(path.read_bytes(), _COLUMNS)
    if sheet is None:
        raise AnemoError(f"{path}: a cleaning file needs the columns Sensor,Start,Stop,Reason.")
    clock, entries = Clock(sheet, ("start", "stop"), day_first), []
    for line in sheet.rows:
        try:
            if (cells := line.cells) is None:
                raise CellError("a quote is not closed, or text follows it.")
            if cells["sensor"]:
                start = clock.time(cells["start"]) if cells["start"] else _EARLIEST
                end = clock.time(cells["stop"]) if cells["stop"] else FOREVER
                icing = cells["reason"].lower().startswith(("ice", "icing"))
                entries.append(Entry(cells["sensor"], start, end, icing))
        except CellError as error:
            raise AnemoError(f"{path}, line {line.numbers[0]}: {error}") from None
    return entries


def agreement(site: SiteRecord, entries: Sequence[Entry]) -> list[Measurement]:
    """Over the whole record. A row is iced if any sensor is; events that overlap are one."""
    if all(slot.standalone for slot in site.slots):
        return []
    episodes, record = condition_episodes(site)
    times = record.times
    entries = [entry for entry in entries if within_spans(times, [(entry.start, entry.end)]).any()]
    judged = {sensor.name for sensor in record.sensors if sensor.kind in ("anemometer", "vane")}
    return [*_icing(times, entries, episodes), *_failures(entries, episodes, judged)]


def condition_episodes(site: SiteRecord) -> tuple[Sequence[Episode], Record]:
    """The ice and failures of the continuous record, and that record."""
    examined = [site.examined(s, site.merged(s), 0) for s in site.slots if not s.standalone]
    evidence = [WindowEvidence(window.info, spells, {}, {}) for window, spells in examined]
    episodes = judge_conditions(evidence, site.replacements).episodes
    return episodes, joined([window.record for window, _ in examined])


def iced_rows(episodes: Sequence[Episode], times: TimeArray) -> BoolArray:
    return within_spans(times, [(one.start, _end(one)) for one in episodes if one.kind == "icing"])


def _icing(
    times: TimeArray, entries: Sequence[Entry], episodes: Sequence[Episode]
) -> Iterator[Measurement]:
    iced = iced_rows(episodes, times)
    listed = within_spans(times, [(entry.start, entry.end) for entry in entries if entry.icing])
    event_of_row = np.cumsum(listed & ~np.concatenate([[False], listed[:-1]]))
    events = int(event_of_row[-1])
    figures = [("rows_iced_pct", 100 * iced.mean(), len(times))]
    if events:
        figures += [
            ("icing_events_found", len(set(event_of_row[listed & iced])), events),
            ("listed_icing_rows_found_pct", 100 * iced[listed].mean(), int(listed.sum())),
        ]
    for measure, value, count in figures:
        yield Measurement(VERDICT, CLEANING_FILE, None, measure, float(value), count)


def _failures(
    entries: Sequence[Entry], episodes: Sequence[Episode], judged: set[str]
) -> Iterator[Measurement]:
    """An entry that names one sensor, for another reason than ice, is taken as its failure."""
    failed = [episode for episode in episodes if episode.kind == "failed"]
    for entry in entries:
        if entry.sensors in judged and not entry.icing:
            errors = [abs(one.start - entry.start) for one in failed if entry.matches(one)]
            hours = float(min(errors) / HOUR) if errors else float("inf")
            yield Measurement(VERDICT, CLEANING_FILE, entry.sensors, "onset_error_hours", hours, 1)
    unlisted = sum(not any(entry.matches(one) for entry in entries) for one in failed)
    yield Measurement(VERDICT, CLEANING_FILE, None, "failures_not_listed", unlisted, len(failed))


def _end(episode: Episode) -> np.datetime64:
    return FOREVER if episode.end is None else episode.end
