"""The readers that turn bytes into tables, told apart by content."""

from collections.abc import Callable, Iterator

from anemo_pipeline.ingest.formats import delimited, headerless, parquet, phm
from anemo_pipeline.ingest.formats.makers import maker_of
from anemo_pipeline.ingest.refusals import check_not_binary_logger_file, refuse_binary, refuse_text
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Table
from anemo_pipeline.ingest.text.decoding import as_text

# Each gives the tables in its own format, and none for any other.
Reader = Callable[[bytes, Source], list[Table]]
BINARY_READERS: tuple[Reader, ...] = (parquet.read,)
TEXT_READERS: tuple[Reader, ...] = (headerless.read, phm.read, delimited.read)


def find_tables(content: bytes, source: Source) -> Iterator[Table]:
    for table in _plain_tables(content, source):
        names = [column.name for column in table.columns]
        maker = None if table.standalone else maker_of(table.remarks, names)
        yield maker.refine(table) if maker else table


def _plain_tables(content: bytes, source: Source) -> list[Table]:
    check_not_binary_logger_file(content, source)
    for read in BINARY_READERS:
        if tables := read(content, source):
            return tables
    text = as_text(content, source)
    if text is None:
        raise refuse_binary(content, source)
    for read in TEXT_READERS:
        if tables := read(text, source):
            return tables
    raise refuse_text(text, source)
