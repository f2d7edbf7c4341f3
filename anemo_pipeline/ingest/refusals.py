"""Say why a file gives no measurements, and whether it was ever meant to."""

import re
from collections.abc import Sequence
from itertools import islice

from anemo_pipeline.errors import NotLoggerDataError, UnreadableFileError
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.source import NoAnemometerError, Source, UnknownColumnsError, listed
from anemo_pipeline.ingest.text.cells import DELIMITERS
from anemo_pipeline.ingest.text.head import first_lines, header_cells, names_wind

_CONVERSIONS = {
    ".rld": "an NRG SymphoniePRO binary file. Export it as text with SymphoniePRO Desktop",
    ".rwd": "an NRG Symphonie binary file. Export it as text with Symphonie Data Retriever",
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
_START = re.compile(r"(time(stamp)?|date)?(start|from|begin)(time|date)?")
_END = re.compile(r"(time(stamp)?|date)?(stop|end|to)(time|date)?")
_EVENT = re.compile(r"sensor|reason|flag.*|status|code|message|comments?|datacolumn|description")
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


def refuse_text(text: bytes, source: Source) -> UnreadableFileError:
    """For a text in which no table of measurements was found."""
    lines = [line for line in islice(first_lines(text), 300) if line.strip()]
    if not lines and not text.strip():
        return source.refusal("is empty. Export or copy it again.")
    for line in lines[:30]:
        names = header_cells(line, max(DELIMITERS[:-1], key=line.count))
        if _is_list(names):
            return refuse_columns(names, False, source)
    for line in lines:
        names = header_cells(line, max(DELIMITERS[:-1], key=line.count))
        if names_wind(names) and any(_STAMP.fullmatch(fold(name)) for name in names):
            return source.refusal("has column names but no rows of values. Export it again.")
    if _is_prose(lines) and source.suffix not in _TABLE_SUFFIXES:
        return source.refusal("is a note, not measurements.", error=NotLoggerDataError)
    return source.refusal(
        "has no row of column names with times and numbers below it. "
        "Export it as CSV with a header, "
        f"or set column_names {source.where_to_set}.",
        error=NoAnemometerError if source.member and not source.suffix else UnreadableFileError,
    )


def refuse_columns(names: Sequence[str], has_speed: bool, source: Source) -> UnreadableFileError:
    if _is_list(names):
        return source.refusal(
            "is a list of events or equipment, not measurements.", error=NotLoggerDataError
        )
    if has_speed:
        cause = f"no column tells the time. Set time_columns {source.where_to_set}."
    else:
        cause = (
            f"no column names an anemometer among {listed([name for name in names if name])}. "
            f"Describe the columns {source.where_to_set}; anemo inspect prints a start."
        )
    error = source.refusal(cause, error=UnknownColumnsError if has_speed else NoAnemometerError)
    assert isinstance(error, UnknownColumnsError)
    error.names = tuple(filter(None, names))
    return error


def _is_list(names: Sequence[str]) -> bool:
    def count(pattern: re.Pattern[str]) -> int:
        return sum(pattern.fullmatch(fold(name)) is not None for name in names)

    if count(_START) and count(_END) and count(_EVENT):
        return True
    return count(_INVENTORY) >= 2 and not count(_STAMP) and len(names) > 2


def _is_prose(lines: Sequence[str]) -> bool:
    """Mostly words, and not the preamble of an export that lost its rows."""
    text = " ".join(lines)
    letters = sum(len(word) for word in re.findall(r"[^\W\d_]{2,}", text))
    exported = re.match(r'"?TOA5|SDR\b|NRG |SymphoniePRO|Created .* by Windographer', text)
    numeric = sum(
        not re.search(r"[^\W\d_]{2}", line) and any(map(str.isdigit, line)) for line in lines
    )
    return letters > 0.5 * len("".join(text.split())) and numeric < len(lines) / 2 and not exported
