"""Read each table that a file holds, and join them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from anemo_pipeline.errors import AmbiguousDatesError, NotLoggerDataError, UnreadableFileError
from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.assembly import join_readings, read_table
from anemo_pipeline.ingest.containers import Unpacker
from anemo_pipeline.ingest.formats.registry import find_tables
from anemo_pipeline.ingest.reading import Reading, proven_date_order
from anemo_pipeline.ingest.rulings import MAX_ROUNDS, follows, pooled, rule
from anemo_pipeline.ingest.source import NoAnemometerError, NotWindError, Source, listed, quoted
from anemo_pipeline.ingest.stretches import note_slope_errors
from anemo_pipeline.ingest.table import Table


def read_parts(content: bytes, source: Source) -> Reading:
    try:
        # Absurd numbers in a file overflow on their way to being left out.
        with np.errstate(all="ignore"):
            return _agreed(content, source)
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


def _agreed(content: bytes, source: Source) -> Reading:
    """Read again while the file's tables differ on which columns are misnamed."""
    of_site, failure = source.rulings, None
    for _ in range(MAX_ROUNDS):
        source = replace(source, notes=[], checks=[])
        try:
            readings, failure = _readings(content, source), None
        except NotWindError as error:
            readings, failure = [], error
        rulings = {**rule(source.checks), **of_site}
        if all(follows(checks, rulings) for checks in source.checks):
            break
        source = replace(source, rulings=rulings)
    if failure:
        failure.checks = pooled(source.checks)
        raise failure
    reading = join_readings(readings, source)
    note_slope_errors(reading.stretches, source)
    return replace(reading, notes=tuple(dict.fromkeys(source.notes)), checks=pooled(source.checks))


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
        errors = sorted(passed_over.values(), key=_triviality)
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


def _triviality(error: UnreadableFileError) -> tuple[bool, bool]:
    return isinstance(error, NotLoggerDataError), not isinstance(error, NotWindError)
