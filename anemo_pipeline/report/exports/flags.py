"""The rows to leave out, as a brightwind cleaning file or a Windographer flag log."""

import csv
import io
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.exports.destination import chosen_sites, opened
from anemo_pipeline.report.source import Row, Source, grouped, stored_query
from anemo_pipeline.spreadsheet import as_inert_cell
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder

# The note of a cleaning file's line is the name of its flag. That of a review is free text.
_IMPORTED = """
FROM decisions
WHERE site = $site AND decision = 'exclude' AND note <> '' AND NOT starts_with(file, 'review/')
ORDER BY start_time, note
"""


def export_flags(
    folder: DataFolder, site: str | None, output: Path | None, windographer: bool
) -> list[str]:
    """Returns warnings. In both forms a span's end is the first time that is not flagged."""
    with connect(folder) as connection:
        sites = chosen_sites(connection, site)
        if len(sites) > 1:
            raise AnemoError(f"A flag file covers one site. Give --site: {', '.join(sites)}.")
        source = Source(connection, folder, sites[0])
        columns = _Columns(source)
        imported = source.rows(_IMPORTED)
        flagged = source.rows(stored_query("flag_spans"))
        named = (piece for span in flagged for piece in _with_flag_names(span, imported))
        spans = [piece for span in named for piece in columns.as_logged(span, windographer)]
        warnings = list(_warnings(source, columns, spans))
    with opened(output, folder) as stream:
        stream.write((_flag_log if windographer else _cleaning_file)(spans).encode())
    return warnings


def _with_flag_names(span: Row, imported: Sequence[Row]) -> Iterator[Row]:
    """An exclusion is cut where the cleaning files' reasons for it change."""
    first, last = span["start_time"], span["end_time"]
    lines = [
        (max(one["start_time"], first), min(one["end_time"] or last, last), one["note"])
        for one in (imported if span["reason"] == "excluded" else ())
        if one["sensor"] in (None, span["sensor"])
    ]
    lines = [line for line in lines if line[0] < line[1]]
    plain = str(span["reason"]).replace("_", " ").capitalize()
    for start, end in pairwise(sorted({first, last, *(t for line in lines for t in line[:2])})):
        name = next((note for low, high, note in lines if low <= start < high), plain)
        yield span | {"start_time": start, "end_time": end, "flag": name}


class _Columns:
    """Other tools load the raw files, and so know a sensor by their names and their stamps."""

    def __init__(self, source: Source) -> None:
        rows = source.table("_logged_columns", "start_time, is_mean DESC, column_name")
        self._by_sensor = grouped(rows, "sensor")
        self._owners = {row["column_name"]: row["sensor"] for row in rows}
        # A database that an earlier version wrote lists no columns.
        self._owners = self._owners or {s["sensor"]: s["sensor"] for s in source.table("sensors")}

    def as_logged(self, span: Row, each_column: bool) -> Iterator[Row]:
        """The span under each name that it needs, cut where the names or the clock change."""
        sensor = span["sensor"]
        periods = list(grouped(self._by_sensor[sensor], "start_time").values())
        if not periods:
            yield span | {"name": sensor}
        for number, rows in enumerate(periods):
            start = max(span["start_time"], rows[0]["start_time"] if number else datetime.min)
            end = min(span["end_time"], rows[0]["end_time"] or datetime.max)
            offset = timedelta(seconds=rows[0]["stamp_offset_s"])
            if start < end:
                names = [row["column_name"] for row in rows]
                for name in names if each_column else self._names(sensor, names):
                    yield span | {
                        "name": name,
                        "start_time": start + offset,
                        "end_time": end + offset,
                    }

    def others_removed_by(self, name: str, sensor: str) -> list[str]:
        """brightwind removes every column that starts with the name."""
        own = {row["column_name"] for row in self._by_sensor[sensor]} | {sensor}
        return sorted({s for c, s in self._owners.items() if c not in own and c.startswith(name)})

    def _names(self, sensor: str, columns: list[str]) -> list[str]:
        fits = columns[0].startswith(sensor) and not self.others_removed_by(sensor, sensor)
        first = sensor if fits else columns[0]
        return [first, *(column for column in columns if not column.startswith(first))]


def _cleaning_file(spans: list[Row]) -> str:
    lines = [(one["name"], *_times(one), one["flag"]) for one in spans]
    return _delimited([("Sensor", "Start", "Stop", "Reason"), *lines], ",", "\n")


def _flag_log(spans: list[Row]) -> str:
    header = ("Data Column", "Flag Name", "Start Time", "End Time", "Time Steps")
    lines = [(one["name"], one["flag"], *_times(one), _time_steps(one)) for one in spans]
    return _delimited([header, *lines], "\t", "\r\n")


def _delimited(lines: Sequence[Sequence[Any]], delimiter: str, line_end: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([as_inert_cell(cell) for cell in line] for line in lines)
    return text.getvalue()


def _times(span: Row) -> list[str]:
    times: list[datetime] = [span["start_time"], span["end_time"]]
    return [time.isoformat(" ", "seconds" if time.second else "minutes") for time in times]


def _time_steps(span: Row) -> int:
    return int(-((span["start_time"] - span["end_time"]).total_seconds() // span["interval_s"]))


def _warnings(source: Source, columns: _Columns, spans: list[Row]) -> Iterator[str]:
    for name, sensor in sorted({(span["name"], span["sensor"]) for span in spans}):
        if as_inert_cell(name) != name:
            yield f"{name} is written as '{name}, so that no spreadsheet runs it as a formula."
        if others := columns.others_removed_by(name, sensor):
            yield (
                f"brightwind matches the start of a name, so the flags of {name} would also remove "
                f"{', '.join(others)}. Rename that column before you apply them."
            )
    if source.rows("FROM flagged_spans WHERE site = $site AND file IS NOT NULL LIMIT 1"):
        yield "PHM-layout files share no clock, so their flags are only in `anemo export cleaned`."
