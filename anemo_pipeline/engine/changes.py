"""Has anything of a site changed? Told from its files' sizes and times alone."""

from collections.abc import Mapping

from anemo_pipeline.engine.discovery import SiteFiles, list_site
from anemo_pipeline.engine.versions import CODE_VERSIONS
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import FolderSettings
from anemo_pipeline.store.fingerprints import FileStat, fingerprint, stat_of
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import SiteState
from anemo_pipeline.store.site_store import stored_fingerprint


def new_bytes(folder: DataFolder, defaults: FolderSettings, known: SiteState) -> int | None:
    """None where nothing of the site has changed; else the size of the files that are new."""
    try:
        listed = list_site(folder, known.site, defaults)
    except (AnemoError, OSError):
        return 0
    found = {file: stat_of(path) for file, path in listed.paths.items()}
    new = found.keys() - set(known.files)
    stored = "" if new else stored_fingerprint(folder, known)
    if not new and known.fingerprint == site_fingerprint(listed, found, stored):
        return None
    return sum(one[0] for file in new if (one := found[file]))


def site_fingerprint(listed: SiteFiles, raw: Mapping[str, FileStat | None], stored: str) -> str:
    how_to_score = CODE_VERSIONS, listed.settings, listed.hints
    return fingerprint(how_to_score, raw, listed.review, stored)
