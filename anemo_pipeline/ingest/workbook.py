"""Write each sheet of an xlsx workbook as text, which is then read like any other."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from anemo_pipeline.errors import UnreadableFileError
from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.source import Source

_HALF_SECOND = timedelta(milliseconds=500)
# A time of 24:00 is day 1 of the workbook's calendar.
_END_OF_DAY = (datetime(1900, 1, 1), datetime(1904, 1, 2))
_SHEET_ROWS = 1_048_576


def sheets_as_text(content: bytes, source: Source) -> Iterator[tuple[bytes, Source]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            texts = {sheet.title: _text(sheet, source) for sheet in book.worksheets}
    except UnreadableFileError:
        raise
    # openpyxl passes on whatever its parsers raise.
    except Exception as error:
        raise source.refusal("is a damaged workbook. Open it and save it again.") from error
    filled = {title: text for title, text in texts.items() if text.strip()}
    for title, text in filled.items():
        yield text, source.inside(title) if len(filled) > 1 else source


def _text(sheet: Any, source: Source) -> bytes:
    # The size that a sheet states is often wrong.
    sheet.reset_dimensions()
    rows, width = [], 0
    for values in sheet.iter_rows(values_only=True):
        cells = [_cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        line = io.StringIO()
        csv.writer(line, delimiter="\t", lineterminator="").writerow(cells)
        rows.append((line.getvalue(), len(cells)))
        width = max(width, len(cells))
        source.check_limit(len(rows), _SHEET_ROWS, "rows on a sheet")
        source.check_limit(width, limits.MAX_COLUMNS, "columns")
        source.check_limit(width * len(rows), limits.MAX_VALUES, "values")
    return "".join(text + "\t" * (width - max(count, 1)) + "\n" for text, count in rows).encode()


def _cell(value: Any) -> str:
    if isinstance(value, datetime):
        moment = (value + _HALF_SECOND).replace(microsecond=0)
        return "24:00" if moment in _END_OF_DAY else moment.isoformat(" ")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(str(value).split())
