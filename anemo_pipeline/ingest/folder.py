"""Find a site's data files and metadata, without opening the data files."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePath

from anemo_pipeline.errors import UnreadableFileError
from anemo_pipeline.ingest.hints import InputSettings, ReadHints
from anemo_pipeline.ingest.limits import MAX_FILE_BYTES
from anemo_pipeline.ingest.metadata.task43 import listed_replacements, read_stations

_HIDDEN = re.compile(r"[.~].*|__macosx|@eadir|\$recycle\.bin|system volume information", re.I)
_NOT_DATA = re.compile(
    r"""
    .*\.(md|rst|pdf|docx?|odt|rtf|pptx?|html?|eml|msg  # notes
        |jpe?g|png|gif|bmp|tiff?|heic|webp|svg|mp4|mov|avi|km[lz]|gpx|dwg  # pictures and maps
        |toml|json|ya?ml|ini|db|lnk|url|py|ipynb|r|sh|bat|exe|cr[1-9]x?|rowinfo|sig|md5|sha256
        |tmp|temp|part|partial|filepart|crdownload|download|swp|bak|lock)
    |.*~
    |(readme|notes?|licen[cs]e)(\.txt)?
    """,
    re.I | re.X | re.S,
)


@dataclass(frozen=True)
class SiteFolder:
    """A site's data files, how to read them, and the new serial numbers in its metadata."""

    files: tuple[Path, ...]
    hints: ReadHints
    replacements: tuple[tuple[str, datetime], ...] = ()


def is_data_file(path: PurePath) -> bool:
    """Whether the name allows for measurements: it is no note, photo, hidden or temporary file."""
    return not (_HIDDEN.fullmatch(path.name) or _NOT_DATA.fullmatch(path.name))


def scan_site(folder: Path, settings: InputSettings) -> SiteFolder:
    """Raises OSError if a folder cannot be listed, and SettingsError for broken metadata."""
    return site_from_files(list(_walk(folder, frozenset())), settings)


def site_from_files(paths: Sequence[Path], settings: InputSettings) -> SiteFolder:
    """The site that consists of just these files."""
    visible = [path for path in paths if not _HIDDEN.fullmatch(path.name)]
    metadata = [path for path in visible if path.name.lower().endswith(".json")]
    hints = ReadHints(settings=settings, stations=read_stations(metadata, settings.location))
    files = tuple(filter(is_data_file, visible))
    return SiteFolder(files, hints, listed_replacements(hints.stations))


def read_bytes(path: Path, name: str) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise UnreadableFileError(
                f"{name}: has more than {MAX_FILE_BYTES:,} bytes. Split it into smaller files."
            )
        return path.read_bytes()
    except OSError as error:
        raise UnreadableFileError(
            f"{name}: cannot be opened ({error.strerror}). Check its path and permissions."
        ) from error


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    """Links are followed, except back to a folder above."""
    real = folder.resolve()
    if real in above:
        return
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if _HIDDEN.fullmatch(entry.name):
            continue
        path = folder / entry.name
        if entry.is_dir():
            yield from _walk(path, above | {real})
        # A broken link is listed, so that it is reported. Reading a pipe would never end.
        elif entry.is_file() or not path.exists():
            yield path
