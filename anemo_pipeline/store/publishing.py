"""Build the next database beside the current one, and rename it into place."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.atomic import replacing, write_atomically
from anemo_pipeline.store.database import OFFLINE
from anemo_pipeline.store.earlier_databases import SHAPE
from anemo_pipeline.store.fingerprints import fingerprint, stat_of
from anemo_pipeline.store.folder import FORMAT_VERSION, DataFolder
from anemo_pipeline.store.views import create_views, sql_file

_CONFIG: dict[str, Any] = OFFLINE | {
    # R, DBeaver and BI tools bring a DuckDB of their own, which is often old.
    "storage_compatibility_version": "v1.0.0",
    # Small blocks, because each column of each table takes at least one.
    "default_block_size": 16384,
}


def is_published(folder: DataFolder, inputs: str) -> bool:
    """Whether both copies of the database were built from these inputs, and are untouched."""
    path = _fingerprint_file(folder)
    return path.is_file() and path.read_bytes() == _fingerprint(folder, inputs)


def publish(folder: DataFolder, inputs: str, tables: Mapping[str, pa.Table]) -> str | None:
    """Returns a warning where only Anemo's own copy could be replaced."""
    with replacing(folder.own_database) as building:
        try:
            _build(building, folder, tables)
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise AnemoError(f"{folder.database} could not be written: {error}") from error
    try:
        with replacing(folder.database) as copy:
            shutil.copyfile(folder.own_database, copy)
            # A log left by a user's writing session would be replayed into the new database.
            Path(f"{folder.database}.wal").unlink(missing_ok=True)
    except PermissionError:
        # Windows does not replace an open file.
        return (
            f"{folder.database} is open in another program and keeps its old content until a "
            "run finds it closed. `anemo sql` has the new results."
        )
    write_atomically(_fingerprint_file(folder), _fingerprint(folder, inputs))
    return None


def _build(path: Path, folder: DataFolder, tables: Mapping[str, pa.Table]) -> None:
    build = pa.table({"folder": [str(folder.root)], "format": [FORMAT_VERSION], "shape": [SHAPE]})
    with duckdb.connect(path, config=_CONFIG) as connection:
        connection.execute("SET enable_progress_bar = false; BEGIN")
        for name, table in {**tables, "_build": build}.items():
            connection.register("incoming", table)
            connection.execute(f"CREATE TABLE {name} AS FROM incoming")
        connection.unregister("incoming")
        connection.execute(sql_file("quiet_loggers"))
        create_views(connection, folder)
        connection.execute("COMMIT; CHECKPOINT")


def _fingerprint_file(folder: DataFolder) -> Path:
    return folder.store / "warehouse.json"


def _fingerprint(folder: DataFolder, inputs: str) -> bytes:
    copies = [stat_of(path) for path in (folder.own_database, folder.database)]
    return f'"{fingerprint(inputs, SHAPE, folder.root, copies)}"'.encode()
