"""Read each table that a file holds, and join them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from anemo_pipeline.errors import AmbiguousDatesError, NotLoggerDataError, UnreadableFileError
from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.assembly import read_table
from anemo_pipeline.ingest.containers import Unpacker
from anemo_pipeline.ingest.formats.registry import find_tables
from anemo_pipeline.ingest.reading import Reading, proven_date_order
from anemo_pipeline.ingest.rows import join_records
from anemo_pipeline.ingest.source import NoAnemometerError, Source, listed, quoted
from anemo_pipeline.ingest.table import Table


def read_parts(content: bytes, source: Source) -> Reading:
    try:
        # Absurd numbers in a file overflow on their way to being left out.
        with np.errstate(all="ignore"):
            readings = _readings(content, source)
    except UnreadableFileError:
        raise
    except MemoryError as error:
        raise source.refusal("does not fit in memory. Split it into smaller files.") from error
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.refusal("is damaged or cut short. Export or copy it again.") from error
    # One odd file must not end an unattended run.
    except Exception as error:
        raise source.refusal(
            f"made Anemo fail with {quoted(repr(error))}. Save it as plain CSV, and report this."
        ) from error
    if len(readings) == 1:
        return readings[0]
    if any(reading.standalone for reading in readings):
        raise source.refusal("holds PHM 2011 files, which are scored one by one. Unpack it.")
    return Reading(
        join_records([reading.record for reading in readings], source),
        ", ".join(dict.fromkeys(reading.format for reading in readings)),
        day_first=proven_date_order(reading.day_first for reading in readings),
        columns=tuple(dict.fromkeys(column for reading in readings for column in reading.columns)),
    )


def _readings(content: bytes, source: Source) -> list[Reading]:
    """In order of name. Notes and tables of other things may lie among the wind data."""
    parts: list[Reading | tuple[Table, Source]] = []
    passed_over: dict[str, UnreadableFileError] = {}
    values = 0
    for member, inner in Unpacker(len(content)).members(content, source):
        try:
            for table in find_tables(member, inner):
                try:
                    parts.append(reading := read_table(table, inner))
                    values += len(reading.record) * len(reading.record.channels)
                    source.check_limit(values, limits.MAX_VALUES, "values")
                except AmbiguousDatesError:
                    parts.append((table, inner))
        except (NotLoggerDataError, NoAnemometerError) as error:
            if not inner.member:
                raise
            passed_over[inner.member] = error
    if not parts:
        errors = sorted(passed_over.values(), key=lambda one: isinstance(one, NotLoggerDataError))
        raise errors[0] if errors else source.refusal("is empty. Export or copy it again.")
    if passed_over:
        source.note(f"No wind speeds in {listed(list(passed_over))}.")
    order = proven_date_order(part.day_first for part in parts if isinstance(part, Reading))
    return [
        part
        if isinstance(part, Reading)
        else read_table(part[0], replace(part[1], site_day_first=order))
        for part in parts
    ]
