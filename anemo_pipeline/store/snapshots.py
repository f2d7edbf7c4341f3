"""Keep the files of earlier databases for a while, for the sessions that still have them open."""

import shutil
import time
from collections.abc import Sequence
from contextlib import suppress

import msgspec

from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import MANIFEST, STATE, SiteState, read_json
from anemo_pipeline.store.site_store import stored_files


class UnusedFiles:
    """Those that the next database will not list, by their path below store/.

    Made before that database is published, so that a file which is back in use has lost its date
    by then, even if the run is killed.
    """

    def __init__(self, folder: DataFolder, states: Sequence[SiteState]) -> None:
        self._folder = folder
        self._path = folder.store / "unused.json"
        unused = {folder.site_store(state.site): state.unused for state in states}
        self._removed_sites = set(folder.site_stores.glob("*/")) - unused.keys()
        for path in self._removed_sites:
            (path / STATE).unlink(missing_ok=True)
            (path / MANIFEST).unlink(missing_ok=True)
            unused[path] = list(stored_files(path))
        below = folder.site_stores.name
        self._names = {f"{below}/{path.name}/{one}" for path in unused for one in unused[path]}
        if folder.format_1_stores.is_dir():
            self._names.add(folder.format_1_stores.name)
        self._since = read_json(dict[str, float], self._path)[1] or {}
        self._save({name: when for name, when in self._since.items() if name in self._names})

    def delete_after(self, hours: float) -> None:
        """The time counts from the first call, which must follow the database's replacement."""
        now = time.time()
        self._save(dict.fromkeys(self._names, now) | self._since)
        for name in (name for name, when in self._since.items() if now - when >= hours * 3600):
            if (path := self._folder.store / name).is_dir():
                shutil.rmtree(path, ignore_errors=True)
            # On Windows, a file that is being read stays until a later run.
            with suppress(OSError):
                path.unlink()
        for site in self._removed_sites:
            for emptied in (*site.iterdir(), site):
                with suppress(OSError):
                    emptied.rmdir()

    def _save(self, since: dict[str, float]) -> None:
        if since != self._since:
            write_atomically(self._path, msgspec.json.encode(since))
            self._since = since
