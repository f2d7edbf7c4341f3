"""Where everything is in a data folder, and who may write to it."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.atomic import remove_leftovers, write_atomically
from anemo_pipeline.store.fingerprints import fingerprint

FORMAT_VERSION = 2
DATA_DIR_VARIABLE = "ANEMO_DATA_DIR"
# Files lying directly in raw/ are listed under this site, so that each can be told why.
NO_SITE = ""


def site_of(file: str) -> str:
    site, slash, _ = file.partition("/")
    return site if slash else NO_SITE


class DataFolder:
    def __init__(self, root: Path | str) -> None:
        self.root = Path(root).expanduser().resolve()
        self.raw = self.root / "raw"
        self.settings_file = self.root / "anemo.toml"
        self.review = self.root / "review"
        self.review_history = self.root / "review-history"
        self.database = self.root / "anemo.duckdb"
        self.reports = self.root / "reports"
        self.dagster_home = self.root / ".dagster"
        self.store = self.root / "store"
        self.site_stores = self.store / "results"
        self.format_1_stores = self.store / "sites"
        self.daily_totals = self.store / "daily_totals"
        # Anemo's own copy, which no user's session can lock.
        self.own_database = self.store / "warehouse.duckdb"
        self._format_file = self.store / "format_version"

    @classmethod
    def from_environment(cls) -> "DataFolder":
        return cls(os.environ.get(DATA_DIR_VARIABLE) or "data")

    def site_settings_file(self, site: str) -> Path:
        return self.raw / site / "site.toml"

    def site_store(self, site: str) -> Path:
        """Its name is safe on any file system and in a glob, whatever the site's is."""
        readable = re.sub("[^a-z0-9]+", "_", site.lower())[:24]
        return self.site_stores / f"{readable}-{fingerprint(site)[:8]}"

    def site_lock(self, site: str) -> FileLock:
        """For a worker that outlives its run, and with it the lock on the whole folder."""
        return FileLock(self.store / "locks" / f"{self.site_store(site).name}.lock")

    def stamp_format(self) -> None:
        """From here on, an older Anemo refuses the folder."""
        stamp = f"{FORMAT_VERSION}\n".encode()
        if not self._format_file.is_file() or self._format_file.read_bytes() != stamp:
            write_atomically(self._format_file, stamp)

    def check_format(self) -> None:
        """Refuse a store that a later Anemo wrote, before anything in the folder is touched."""
        try:
            written = self._format_file.read_bytes().strip()
        except FileNotFoundError:
            return
        if written.isdigit() and int(written) > FORMAT_VERSION:
            raise AnemoError(
                f"{self.store} has format {int(written)}, newer than the format {FORMAT_VERSION} "
                "that this Anemo reads. Upgrade Anemo."
            )

    def check_has_raw(self) -> None:
        if not self.raw.is_dir():
            raise AnemoError(
                f"{self.raw} is not there. Put logger files into a folder per site below it, "
                "or name another data folder with --data. Earlier results are kept."
            )

    @contextmanager
    def writing(self, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Be the only writer. A second run waits its turn; a killed one frees the lock."""
        self.check_format()
        self.store.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.store / "run.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            self.check_format()
            remove_leftovers(self.root)
            remove_leftovers(self.store)
            yield
        finally:
            lock.release()
