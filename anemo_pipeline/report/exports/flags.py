"""The rows to leave out, as a brightwind cleaning file or a Windographer flag log."""

import csv
import io
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.exports.destination import chosen_sites, opened
from anemo_pipeline.report.source import Row, Source, stored_query
from anemo_pipeline.spreadsheet import as_inert_cell
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder


def export_flags(
    folder: DataFolder, site: str | None, output: Path | None, windographer: bool
) -> list[str]:
    """Returns warnings. In both forms a span's end is the first time that is not flagged."""
    with connect(folder) as connection:
        sites = chosen_sites(connection, site)
        if len(sites) > 1:
            raise AnemoError(f"A flag file covers one site. Give --site: {', '.join(sites)}.")
        source = Source(connection, folder, sites[0])
        spans = source.rows(stored_query("flag_spans"))
        warnings = list(_warnings(source, {span["sensor"] for span in spans}))
    with opened(output, folder) as stream:
        stream.write((_flag_log if windographer else _cleaning_file)(spans).encode())
    return warnings


def _cleaning_file(spans: list[Row]) -> str:
    lines = [(one["sensor"], *_times(one), _flag_name(one)) for one in spans]
    return _delimited([("Sensor", "Start", "Stop", "Reason"), *lines], ",", "\n")


def _flag_log(spans: list[Row]) -> str:
    header = ("Data Column", "Flag Name", "Start Time", "End Time", "Time Steps")
    lines = [(one["sensor"], _flag_name(one), *_times(one), _time_steps(one)) for one in spans]
    return _delimited([header, *lines], "\t", "\r\n")


def _delimited(lines: Sequence[Sequence[Any]], delimiter: str, line_end: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([as_inert_cell(cell) for cell in line] for line in lines)
    return text.getvalue()


def _flag_name(span: Row) -> str:
    return str(span["reason"]).replace("_", " ").capitalize()


def _times(span: Row) -> list[str]:
    times: list[datetime] = [span["start_time"], span["end_time"]]
    return [time.isoformat(" ", "seconds" if time.second else "minutes") for time in times]


def _time_steps(span: Row) -> int:
    return int(-((span["start_time"] - span["end_time"]).total_seconds() // span["interval_s"]))


def _warnings(source: Source, flagged: set[str]) -> Iterator[str]:
    names = [row["sensor"] for row in source.table("sensors")]
    for name in sorted(flagged):
        if as_inert_cell(name) != name:
            yield f"{name} is written as '{name}, so that no spreadsheet runs it as a formula."
        if others := [other for other in names if other != name and other.startswith(name)]:
            yield (
                f"brightwind matches the start of a name, so the flags of {name} would also remove "
                f"{', '.join(others)}. Rename that column before you apply them."
            )
    if source.rows("FROM flagged_spans WHERE site = $site AND file IS NOT NULL LIMIT 1"):
        yield "PHM-layout files share no clock, so their flags are only in `anemo export cleaned`."
