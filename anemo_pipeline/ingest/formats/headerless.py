"""Rows without a header, as old Campbell loggers write them, named by `column_names`."""

import csv
import io

from anemo_pipeline.ingest.formats import delimited
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Table
from anemo_pipeline.ingest.text.cells import split
from anemo_pipeline.ingest.text.head import delimiter_of_row, first_lines


def read(text: bytes, source: Source) -> list[Table]:
    names = source.settings.column_names
    first = next(first_lines(text), "")
    delimiter = delimiter_of_row(first) if names else None
    if delimiter is None or len(split(first, delimiter)) != len(names):
        return []
    header = io.StringIO()
    csv.writer(header, delimiter=delimiter, lineterminator="\n").writerow(names)
    return delimited.read(header.getvalue().encode() + text, source, first_number=0)
