"""Which sites an export covers, and where it goes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import duckdb

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.atomic import replacing
from anemo_pipeline.store.folder import DataFolder


def chosen_sites(connection: duckdb.DuckDBPyConnection, site: str | None) -> list[str]:
    """The named one, or all that have measurements."""
    found = connection.execute("SELECT DISTINCT site FROM windows ORDER BY site").fetchall()
    sites = [name for (name,) in found]
    if not sites:
        raise AnemoError("No site has measurements yet. Put files below raw/, then `anemo run`.")
    if site is not None and site not in sites:
        raise AnemoError(f'No site "{site}" has measurements. Choose from: {", ".join(sites)}.')
    return sites if site is None else [site]


@contextmanager
def opened(output: Path | None, folder: DataFolder) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only when it is whole."""
    if output is None:
        yield sys.stdout.buffer
        return
    kept = [folder.store, folder.database, folder.settings_file, folder.review_history]
    for inputs in (folder.raw, folder.review):
        # A site or its review file may be a link to another drive.
        kept += [inputs, *inputs.glob("*")]
    if any(output.resolve().is_relative_to(path.resolve()) for path in kept):
        raise AnemoError(f"{output} is among Anemo's inputs or its store. Choose another --output.")
    if output.exists() and not output.is_file():
        # A pipe or a device is written to, never replaced.
        with output.open("wb") as stream:
            yield stream
    else:
        with replacing(output.resolve()) as temporary, temporary.open("wb") as stream:
            yield stream
