"""Say why a file gives no measurements, and whether it was ever meant to."""

import re
from collections.abc import Sequence
from itertools import islice

from anemo_pipeline.errors import NoRowsError, NotLoggerDataError, UnreadableFileError
from anemo_pipeline.ingest.clock.roles import time_role
from anemo_pipeline.ingest.columns.behaviour import TOO_FAST
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.formats.makers import maker_of
from anemo_pipeline.ingest.source import (
    NoAnemometerError,
    NotWindError,
    Source,
    UnknownColumnsError,
    listed,
    quoted,
    toml_value,
)
from anemo_pipeline.ingest.table import Table
from anemo_pipeline.ingest.text.cells import LABELLED, is_number
from anemo_pipeline.ingest.text.head import first_lines, header_cells, names_wind

_CONVERSIONS = {
    ".rld": "an NRG SymphoniePRO binary file. Export it as text with SymphoniePRO Desktop",
    ".rwd": "an NRG Symphonie binary file. Export it as text with Symphonie Data Retriever",
    ".row": "an Ammonit Meteo-32 file of unscaled counts. Export it as CSV with AmmonitOR",
    ".ndf": "a Nomad binary file. Export it as text with Nomad Desktop",
    ".windog": "a Windographer workbook. Export its data as text",
}
_SIGNATURES = {
    (b"TOB1", b'"TOB'): "a Campbell binary table. Convert it to TOA5 with CardConvert",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Office file. Save it as .xlsx or CSV",
    (
        b"7z\xbc\xaf",
        b"Rar!",
        b"BZh9",
        b"\xfd7zXZ",
        b"\x28\xb5\x2f\xfd",
    ): "an archive other than zip or gzip. Unpack it",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "a NetCDF or HDF file. Export it as CSV or Parquet",
}
_PICTURES = (b"\xff\xd8\xff", b"\x89PNG", b"%PDF", b"GIF8")
_TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".parquet", ".zip")
_START = re.compile(r"(time(stamp)?|date|window)?(start|from|begin)(time|date)?")
_END = re.compile(r"(time(stamp)?|date)?(stop|end|to)(time|date)?")
_SENSOR = re.compile(r"sensor(name)?|datacolumn")
_EVENT = re.compile(
    r"sensor|reason|flag.*|status|code|message|comments?|datacolumn|description|label|level"
    r"|(event|alarm|error).*|severity|action|activity|technician|work(done|order)?"
)
_PAPERWORK = re.compile(
    r"(\.log|_(log|events?|comm?)\.txt)(\.gz)?$|(?<![a-z])cert(?![a-z])|certificat|calibration"
    r"|logbook|alarm|maintenance|power.?curve",
    re.I,
)
_CERTIFICATE = re.compile(
    r"calibration certificate|certificate of calibration|kalibrierschein|uncertainty", re.I
)
# NRG's loggers write these beside the statistics, under the same header.
_HOUSEKEEPING = re.compile(
    rb"\n(?:File Content|Data Type):\W*((?:Diag|Log|Event|Comm|One Second Sample)[a-z]*)"
)
_HOUSEKEEPING_BYTES = 2_000
_TIME_WORD = re.compile(r"date|time|stamp|zeit|datum|day|fecha|时间", re.I)
_DATED = re.compile(r"\d[:/.,;\t -]\d|\d{5}|^\W*\d")
_LEADING_STAMP = re.compile(r"^[\d/.-]{8,10}[ T]\d\d?:[\d:]+ (?=[^\W\d_]{2})")
_INVENTORY = re.compile(
    r"lat(itude)?|lon(gitude)?|easting|northing|elevation.*|hubheight.*|rotordiameter.*|ratedpower.*"
    r"|manufacturer|model|serial.*|height.?|description|comments?|notes?|units?|signal.*|sensor"
)
_STAMP = re.compile(r"time|date|timestamp|datetime")


def check_not_binary_logger_file(content: bytes, source: Source) -> None:
    known = (what for starts, what in _SIGNATURES.items() if content.startswith(starts))
    if what := _CONVERSIONS.get(source.suffix) or next(known, None):
        raise source.refusal(f"is {what}.")


def refuse_binary(content: bytes, source: Source) -> UnreadableFileError:
    if content.startswith(_PICTURES) and source.suffix not in _TABLE_SUFFIXES:
        return source.refusal("is a picture or a document.", error=NotLoggerDataError)
    return source.refusal(
        "is not text, xlsx or Parquet. Export it from the logger's software as text."
    )


def check_not_housekeeping(text: bytes, source: Source) -> None:
    if said := _HOUSEKEEPING.search(text, endpos=_HOUSEKEEPING_BYTES):
        raise source.refusal(
            f"holds the logger's {said[1].decode().lower()}, not its statistics.",
            error=NotLoggerDataError,
        )


def check_has_measurements(text: bytes, source: Source) -> None:
    """Raise for a list of spans to leave out, and for a logger's header with nothing below it."""
    lines = [line for line in first_lines(text) if line.strip()]
    for line in lines[:30]:
        names = _names(line)
        if all(_count(part, names) for part in (_START, _END, _SENSOR)) and not names_wind(names):
            raise _refuse_list(source)
    is_empty = False
    for number, line in enumerate(lines):
        if is_empty and _DATED.search(line) and not re.match(f"#|{LABELLED}|DateTime ", line):
            return
        names = _names(line) if _TIME_WORD.search(line) and not is_empty else []
        if len(names) > 1 and any(map(time_role, names)) and not any(map(is_number, names)):
            maker = maker_of(lines[:number], names)
            is_empty = names_wind(names) or bool(maker and len(names) > 2 and ":" not in names[0])
    if is_empty:
        raise source.refusal("has a header and no rows, so it is empty.", error=NoRowsError)


def refuse_text(text: bytes, source: Source) -> UnreadableFileError:
    """For a text in which no table of measurements was found."""
    lines = [line for line in islice(first_lines(text), 300) if line.strip()]
    if not lines and not text.strip():
        return source.refusal("is empty. Export or copy it again.")
    if any(_is_list(_names(line)) for line in lines[:30]):
        return _refuse_list(source)
    if _is_paperwork(source) or (_is_prose(lines) and source.suffix not in _TABLE_SUFFIXES):
        return source.refusal("is a note, not measurements.", error=NotLoggerDataError)
    return source.refusal(
        "has no row of column names with times and numbers below it; it begins "
        f"{quoted(lines[0] if lines else '')}. Export it as CSV with a header, or set "
        f'column_names = ["Timestamp", "Spd80m"], with its own columns, {source.where_to_set}.',
        error=NoAnemometerError if source.member and not source.suffix else UnreadableFileError,
    )


def refuse_columns(
    table: Table, has_speed: bool, has_times: bool, source: Source
) -> UnreadableFileError:
    names = [column.name for column in table.columns]
    if not has_times and any(map(_CERTIFICATE.search, table.remarks)):
        return source.refusal("is a calibration certificate.", error=NotLoggerDataError)
    if _is_list(names) or _is_paperwork(source):
        return _refuse_list(source)
    named = [name for name in names if name]
    if has_speed:
        cause = (
            f"no column tells the time among {listed(named)}. Set time_columns = "
            f"{toml_value(named[:1])}, with the right names, {source.where_to_set}."
        )
    else:
        example = next((name for name in named if not time_role(name)), "A1")[:60]
        setting = source.column_setting(example, 'kind = "anemometer", height_m = 80')
        cause = " ".join(
            [
                f"no column names an anemometer among {listed(named)}.",
                *(note for note in source.notes if "Task 43" in note),
                f"Describe each as in {setting}; anemo inspect prints a start.",
            ]
        )
    error = source.refusal(cause, error=UnknownColumnsError if has_speed else NoAnemometerError)
    assert isinstance(error, UnknownColumnsError)
    error.names = tuple(named)
    return error


def refuse_values(reasons: Sequence[str], source: Source) -> UnreadableFileError:
    said = ["no column behaves like a wind speed.", *reasons[:3]]
    if any(TOO_FAST in reason for reason in reasons):
        said.append(f"If the speeds are not in m/s, set speed_unit {source.where_to_set}.")
    return source.refusal(" ".join(said), error=NotWindError)


def _refuse_list(source: Source) -> UnreadableFileError:
    return source.refusal(
        "is a list of events or equipment, not measurements.", error=NotLoggerDataError
    )


def _names(line: str) -> list[str]:
    return header_cells(line, next((one for one in "\t|" if one in line), None) or _commonest(line))


def _commonest(line: str) -> str:
    # Ammonit has semicolons within names that commas part.
    delimiter = "," if ";wind_speed;" in line else max(";,", key=line.count)
    return delimiter if delimiter in line else " "


def _count(pattern: re.Pattern[str], names: Sequence[str]) -> int:
    return sum(pattern.fullmatch(fold(name)) is not None for name in names)


def _is_list(names: Sequence[str]) -> bool:
    events = _count(_EVENT, names)
    if events and _count(_START, names) and (_count(_END, names) or "label" in map(fold, names)):
        return True
    stamps = _count(_STAMP, names)
    if stamps and events and events + stamps + _count(_INVENTORY, names) >= len(names):
        return True
    return _count(_INVENTORY, names) >= 2 and not stamps and len(names) > 2


def _is_paperwork(source: Source) -> bool:
    """Asked only of a file in which no measurements were found."""
    return _PAPERWORK.search(source.path.name) is not None


def _is_prose(lines: Sequence[str]) -> bool:
    """Mostly words, and not the preamble of an export that lost its rows."""
    text = " ".join(_LEADING_STAMP.sub("", line) for line in lines)
    letters = sum(len(word) for word in re.findall(r"[^\W\d_]{2,}", text))
    exported = re.match(r'"?TOA5|SDR\b|NRG |SymphoniePRO|Created .* by Windographer', text)
    numeric = sum(
        not re.search(r"[^\W\d_]{2}", line) and any(map(str.isdigit, line)) for line in lines
    )
    return letters > 0.5 * len("".join(text.split())) and numeric < len(lines) / 2 and not exported
