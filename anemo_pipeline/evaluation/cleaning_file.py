"""How well the condition rules agree with an analyst's brightwind cleaning file."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.trials import VERDICT
from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.methods.evidence import Episode, WindowEvidence
from anemo_pipeline.options import as_logger_time
from anemo_pipeline.record import BoolArray, TimeArray
from anemo_pipeline.windows.site_record import SiteRecord

CLEANING_FILE = "cleaning file"
_COLUMNS = {"Sensor", "Start", "Stop", "Reason"}
_EARLIEST, _LATEST = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31", "s")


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
        with path.open(encoding="utf-8-sig", errors="replace") as text:
            if {name.strip('" \n') for name in text.readline(1000).split(",")} >= _COLUMNS:
                return path
    return None


def read_cleaning_file(path: Path) -> list[Entry]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        rows = csv.DictReader(text, restval="")
        if not set(rows.fieldnames or ()) >= _COLUMNS:
            raise AnemoError(f"{path}: a cleaning file needs the columns Sensor,Start,Stop,Reason.")
        try:
            return [
                Entry(
                    row["Sensor"].strip(),
                    _time(row["Start"], _EARLIEST),
                    _time(row["Stop"], _LATEST),
                    row["Reason"].strip().lower().startswith(("ice", "icing")),
                )
                for row in rows
                if row["Sensor"].strip()
            ]
        except ValueError:
            place = f"{path}, line {rows.line_num}"
            raise AnemoError(f"{place}: write Start and Stop as 2024-03-31 14:50.") from None


def agreement(site: SiteRecord, entries: Sequence[Entry]) -> list[Measurement]:
    """Over the whole record. A row is iced if any sensor is; events that overlap are one."""
    examined = [site.examined(s, site.merged(s), 0) for s in site.slots if not s.standalone]
    if not examined:
        return []
    evidence = [WindowEvidence(window.info, spells, {}, {}) for window, spells in examined]
    episodes = judge_conditions(evidence, site.replacements).episodes
    times = np.concatenate([window.record.times for window, _ in examined])
    entries = [entry for entry in entries if _within(times, [(entry.start, entry.end)]).any()]
    judged = {
        sensor.name
        for window, _ in examined
        for sensor in window.info.sensors
        if sensor.kind in ("anemometer", "vane")
    }
    return [*_icing(times, entries, episodes), *_failures(entries, episodes, judged)]


def _icing(
    times: TimeArray, entries: Sequence[Entry], episodes: Sequence[Episode]
) -> Iterator[Measurement]:
    iced = _within(times, [(one.start, _end(one)) for one in episodes if one.kind == "icing"])
    listed = _within(times, [(entry.start, entry.end) for entry in entries if entry.icing])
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
            hours = float(min(errors) / np.timedelta64(1, "h")) if errors else float("inf")
            yield Measurement(VERDICT, CLEANING_FILE, entry.sensors, "onset_error_hours", hours, 1)
    unlisted = sum(not any(entry.matches(one) for entry in entries) for one in failed)
    yield Measurement(VERDICT, CLEANING_FILE, None, "failures_not_listed", unlisted, len(failed))


def _within(times: TimeArray, spans: Sequence[tuple[np.datetime64, np.datetime64]]) -> BoolArray:
    rows = np.zeros(len(times), dtype=bool)
    for span in spans:
        rows[slice(*np.searchsorted(times, np.array(span)))] = True
    return rows


def _end(episode: Episode) -> np.datetime64:
    return _LATEST if episode.end is None else episode.end


def _time(text: str, blank: np.datetime64) -> np.datetime64:
    if not text.strip():
        return blank
    return np.datetime64(as_logger_time(datetime.fromisoformat(text.strip())), "s")
