"""The files in one site's store: what the file system says of them, and clearing out old ones."""

import os
import time
from collections.abc import Container
from pathlib import Path

import msgspec

from anemo_pipeline.store.atomic import remove_leftovers, write_atomically
from anemo_pipeline.store.fingerprints import Signature, digest, signature
from anemo_pipeline.store.parquet import empty_parquet
from anemo_pipeline.store.tables import ROW_LEVEL, SCHEMAS

# A query that has listed a view's files fails if one is gone. So an outdated file is emptied,
# and left for a later run to delete.
_GRACE_S = 24 * 3600


class StoredFiles:
    """Looks at each file once, and then follows its own writes: a site has thousands.

    What someone else changes meanwhile differs from the seal, so the next run finds it.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._signatures = {relation: _signatures(path / relation) for relation in SCHEMAS}

    def signature(self, relation: str, name: str) -> Signature | None:
        return self._signatures[relation].get(name)

    def seal(self) -> str:
        """Changes when any of the files does."""
        return digest(msgspec.json.encode(self._signatures, order="sorted"))

    def write(self, relation: str, name: str, content: bytes | memoryview) -> Signature | None:
        write_atomically(self._path / relation / name, content)
        return self.look_again(relation, name)

    def look_again(self, relation: str, name: str) -> Signature | None:
        found = self._signatures[relation][name] = signature(self._path / relation / name)
        return found

    def sweep(self, in_use: Container[tuple[str, str]]) -> None:
        """Leave no row behind in a file that is not in use, which is named by relation and name."""
        remove_leftovers(self._path)
        for relation, names in self._signatures.items():
            for name in [name for name in names if (relation, name) not in in_use]:
                self._retire(relation, name)

    def _retire(self, relation: str, name: str) -> None:
        path = self._path / relation / name
        if relation in ROW_LEVEL and path.suffix == ".parquet" and path.is_file():
            if path.read_bytes() != empty_parquet(relation):
                self.write(relation, name, empty_parquet(relation))
                return
            if time.time() - path.stat().st_mtime <= _GRACE_S:
                return
        path.unlink(missing_ok=True)
        del self._signatures[relation][name]


def _signatures(folder: Path) -> dict[str, Signature | None]:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (speed)
    prefix = f"{folder}{os.sep}"
    return {name: signature(prefix + name) for name in names}
