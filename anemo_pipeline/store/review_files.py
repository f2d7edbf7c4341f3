"""Keep each version of a site's review file, and notice when the file has been lost."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from anemo_pipeline.decisions.reading import HOW_TO_LIFT, review_sheet
from anemo_pipeline.decisions.site import review_bytes, review_name
from anemo_pipeline.errors import SettingsError
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.fingerprints import digest
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.site_store import stored_states


def check_not_lost(folder: DataFolder, site: str, content: bytes, was_applied: bool) -> None:
    """Raises where the file cannot be read, or is empty or gone although it had lines."""
    name = review_name(site)
    if review_sheet(content, name):
        return
    if last := _last_version(folder, site):
        sheet = review_sheet(review_bytes(last), str(last))
        was_applied = bool(sheet and sheet.rows)
    if was_applied:
        copy = f" from {last.relative_to(folder.root).as_posix()}" if last else ""
        raise SettingsError(
            f"{name} had decisions, and is now empty or gone. Restore it{copy}. {HOW_TO_LIFT}"
        )


def keep_version(folder: DataFolder, site: str, content: bytes) -> None:
    last = _last_version(folder, site)
    if review_sheet(content, review_name(site)) and not (last and review_bytes(last) == content):
        name = f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%f}Z.csv"
        write_atomically(folder.review_history / site / name, content)


def unapplied(folder: DataFolder) -> Iterator[str]:
    """The sites whose review file is not the one that their results were made with."""
    for site, state in sorted(stored_states(folder).items()):
        try:
            now = digest(review_bytes(folder.root / review_name(site)))
        except SettingsError:
            now = ""
        if now != (state.review or digest(b"")):
            yield site


def _last_version(folder: DataFolder, site: str) -> Path | None:
    return max((folder.review_history / site).glob("*Z.csv"), default=None)
