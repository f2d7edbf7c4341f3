"""Find the sites and their files below raw/."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from anemo_pipeline import ingest
from anemo_pipeline.decisions.decision import NO_DECISIONS, Decisions
from anemo_pipeline.decisions.site import review_bytes, review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import (
    FolderSettings,
    SiteSettings,
    load_folder_settings,
    load_site_settings,
)
from anemo_pipeline.store.folder import NO_SITE, DataFolder

# Folders that operating systems and network drives add.
_SYSTEM_PREFIXES = (".", "$RECYCLE.BIN", "__MACOSX", "@eaDir", "#recycle", "lost+found")


@dataclass(frozen=True)
class SiteFiles:
    """`paths` is by file: the path below raw/, with forward slashes."""

    settings: SiteSettings
    paths: Mapping[str, Path]
    hints: ingest.ReadHints
    review: bytes = b""
    # Known once the files are read, since decisions name their sensors.
    decisions: Decisions = NO_DECISIONS


def list_sites(folder: DataFolder) -> list[str]:
    """A link that leads nowhere counts, so that a dropped drive does not look like a deletion."""
    folder.check_has_raw()
    try:
        entries = [
            path for path in folder.raw.iterdir() if not path.name.startswith(_SYSTEM_PREFIXES)
        ]
    except OSError as error:
        raise AnemoError(
            f"{folder.raw} cannot be read ({error.strerror}). Earlier results are kept."
        ) from error
    sites = sorted(_as_text(path.name) for path in entries if not path.is_file())
    return [NO_SITE, *sites] if _loose_files(folder) else sites


def list_site(folder: DataFolder, site: str, defaults: FolderSettings) -> SiteFiles:
    if site == NO_SITE:
        return SiteFiles(SiteSettings(), _by_file(folder, _loose_files(folder)), ingest.ReadHints())
    settings = load_site_settings(folder.site_settings_file(site), defaults)
    found = ingest.scan_site(folder.raw / site, settings.input)
    paths, review = _by_file(folder, found.files), review_bytes(folder.root / review_name(site))
    return SiteFiles(settings, paths, found.hints, review=review)


def list_all_files(folder: DataFolder) -> tuple[list[str], set[str]]:
    """Every site's files, and the sites whose files cannot be listed just now."""
    defaults = load_folder_settings(folder.settings_file)
    files: list[str] = []
    unlisted = set()
    for site in list_sites(folder):
        try:
            files += list_site(folder, site, defaults).paths
        except (AnemoError, OSError):
            unlisted.add(site)
    return files, unlisted


def _loose_files(folder: DataFolder) -> list[Path]:
    files = (path for path in sorted(folder.raw.iterdir()) if path.is_file())
    return [path for path in files if ingest.is_data_file(path)]


def _by_file(folder: DataFolder, paths: Sequence[Path]) -> dict[str, Path]:
    prefix = len(str(folder.raw)) + 1
    return {_as_text(str(path)[prefix:].replace(os.sep, "/")): path for path in paths}


def _as_text(name: str) -> str:
    """A name in a legacy code page cannot be stored as it is, so its odd bytes are spelt out."""
    return os.fsencode(name).decode("utf-8", "backslashreplace")
