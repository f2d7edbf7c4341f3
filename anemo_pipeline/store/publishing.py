"""Build the next database beside the current one, and rename it into place."""

import json
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import duckdb
import pyarrow as pa

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.atomic import replacing, write_atomically
from anemo_pipeline.store.database import OFFLINE
from anemo_pipeline.store.fingerprints import fingerprint, signature
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.parquet import empty_parquet
from anemo_pipeline.store.tables import ROW_LEVEL, SCHEMAS
from anemo_pipeline.store.tables.relation import COUNT, FLAG, NUMBER, TEXT, TIME
from anemo_pipeline.store.views import create_views, sql_file

_SQL_TYPES = {
    TEXT: "VARCHAR",
    TIME: "TIMESTAMP",
    NUMBER: "DOUBLE",
    COUNT: "BIGINT",
    FLAG: "BOOLEAN",
}


def is_published(folder: DataFolder, inputs: str) -> bool:
    """Whether both copies of the database were built from these inputs, and are untouched."""
    receipt = _receipt_file(folder)
    return receipt.is_file() and receipt.read_bytes() == _receipt(folder, inputs)


def publish(
    folder: DataFolder,
    inputs: str,
    tables: Mapping[str, pa.Table],
    extra_columns: Mapping[str, Sequence[str]],
) -> str | None:
    """Returns a warning where only Anemo's own copy could be replaced."""
    for relation in ROW_LEVEL:
        write_atomically(folder.empty_file(relation), empty_parquet(relation))
    with replacing(folder.own_database) as building:
        try:
            _build(building, folder, tables, extra_columns)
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
    write_atomically(_receipt_file(folder), _receipt(folder, inputs))
    return None


def _build(
    path: Path,
    folder: DataFolder,
    tables: Mapping[str, pa.Table],
    extra_columns: Mapping[str, Sequence[str]],
) -> None:
    view_columns = [
        {"relation": relation, "place": place, "name": name, "type": _SQL_TYPES[kind]}
        for relation in ROW_LEVEL
        for place, (name, kind) in enumerate(
            (
                {c.name: c.type for c in SCHEMAS[relation]}
                | dict.fromkeys(extra_columns.get(relation, ()), NUMBER)
            ).items()
        )
    ]
    bookkeeping = {
        "_view_columns": pa.Table.from_pylist(view_columns),
        "_build": pa.table({"folder": [str(folder.root)]}),
    }
    # Small blocks, because each column of each table takes at least one.
    with duckdb.connect(path, config=OFFLINE | {"default_block_size": 16384}) as connection:
        connection.execute("SET enable_progress_bar = false; BEGIN")
        for name, table in {**tables, **bookkeeping}.items():
            connection.register("incoming", table)
            connection.execute(f"CREATE TABLE {name} AS FROM incoming")
        connection.unregister("incoming")
        connection.execute(sql_file("quiet_loggers"))
        create_views(connection, folder)
        connection.execute("COMMIT; CHECKPOINT")


def _receipt_file(folder: DataFolder) -> Path:
    return folder.store / "warehouse.json"


def _receipt(folder: DataFolder, inputs: str) -> bytes:
    written = [folder.own_database, folder.database, *map(folder.empty_file, ROW_LEVEL)]
    state = fingerprint(folder.root, [signature(path) for path in written])
    return json.dumps({"inputs": inputs, "files": state}).encode()
