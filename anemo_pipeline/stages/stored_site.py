"""A site's record, from the rows that `raw_files` has stored."""

from collections.abc import Sequence

from anemo_pipeline.methods import conditions
from anemo_pipeline.record import Record
from anemo_pipeline.stages import raw_files
from anemo_pipeline.stages.discovery import SiteFiles
from anemo_pipeline.stages.site_record import SiteRecord
from anemo_pipeline.stages.window_grid import Slot
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.site_store import SiteStore

# Raise when a change to how files are merged into windows changes their rows.
VERSION = 1


class StoredSite(SiteRecord):
    def __init__(self, store: SiteStore, listed: SiteFiles) -> None:
        coverage = store.manifest.coverage()
        super().__init__(coverage, self._record_of, listed.settings, listed.replacements)
        self.store = store
        self._held: dict[str, Record] = {}

    def keep_only(self, slots: Sequence[Slot]) -> None:
        """Let go of the files that these windows do not reach into."""
        needed = {file for slot in slots for file in slot.files}
        self._held = {file: record for file, record in self._held.items() if file in needed}

    def describe_rows(self, slots: Sequence[Slot]) -> str:
        """A fingerprint of all that decides these windows' rows, without loading them."""
        files = sorted({file for slot in slots for file in slot.files})
        return fingerprint(
            VERSION,
            conditions.VERSION,
            self.settings.conditions,
            [(slot, self.rows_before(slot)) for slot in slots],
            [raw_files.output_of(self.store, file).digest for file in files],
        )

    def _record_of(self, file: str) -> Record:
        if file not in self._held:
            self._held[file] = raw_files.load_record(self.store, file)
        return self._held[file]
