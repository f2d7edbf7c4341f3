"""Read one file, whatever its format."""

from anemo_pipeline.ingest.hints import ReadHints
from anemo_pipeline.ingest.limits import MAX_FILE_BYTES
from anemo_pipeline.ingest.reading import Reading
from anemo_pipeline.ingest.rulings import Rulings
from anemo_pipeline.ingest.source import Source

# Raise it with every change that makes some file read differently.
VERSION = 6


def read_file(
    content: bytes,
    name: str,
    hints: ReadHints,
    site_day_first: bool | None = None,
    rulings: Rulings | None = None,
) -> Reading:
    """At least one row, in standard units, on a strictly increasing clock.

    `name` is the path below raw/, and starts every message. Raises UnreadableFileError:
    as AmbiguousDatesError where `site_day_first` would settle it, and as NotLoggerDataError
    for a note, a list, or a header with no rows. `rulings` say which columns the site's files
    together show to be misnamed.
    """
    # Loading the settings must not cost the import of pyarrow.
    from anemo_pipeline.ingest.parts import read_parts

    source = Source(name, hints, site_day_first, rulings=rulings or {})
    source.check_limit(len(content), MAX_FILE_BYTES, "bytes")
    return read_parts(content, source)
