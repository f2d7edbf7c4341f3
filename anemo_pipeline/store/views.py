"""The database's views over the row-level Parquet files."""

import glob
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import duckdb

from anemo_pipeline.store.folder import DataFolder

_DERIVED = {"_measurements": "measurements", "flags": "flags", "cleaned": "cleaned"}
_TEMPORARY = "CREATE OR REPLACE TEMPORARY VIEW"


def sql_file(name: str, package: str = __package__) -> str:
    return files(package).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


def create_views(
    connection: duckdb.DuckDBPyConnection, folder: DataFolder, temporary: bool = False
) -> None:
    """Create a view for each relation in the table `_view_columns`, and those built on them.

    A view names its files by a pattern and its columns outright. So a session that outlives
    a run finds today's files, and opens none of them merely to learn their columns.
    """
    create = _TEMPORARY if temporary else "CREATE VIEW"
    listed = connection.execute("SELECT DISTINCT relation FROM _view_columns ORDER BY ALL")
    for (relation,) in listed.fetchall():
        pattern = f"{glob.escape(folder.site_stores.as_posix())}/*/{relation}/*.parquet"
        _create_view(connection, create, relation, sql_text(pattern))
    for view, name in _DERIVED.items():
        connection.execute(f"{create} {view} AS\n{sql_file(name)}")


def narrow_view(
    connection: duckdb.DuckDBPyConnection, relation: str, paths: Sequence[Path]
) -> None:
    """Let a relation stand for these files alone, in this connection."""
    listed = ", ".join(sql_text(glob.escape(path.as_posix())) for path in paths)
    _create_view(connection, _TEMPORARY, relation, f"[{listed}]")


def _create_view(
    connection: duckdb.DuckDBPyConnection, create: str, relation: str, sources: str
) -> None:
    columns = connection.execute(
        "SELECT name, type FROM _view_columns WHERE relation = ? ORDER BY place", [relation]
    )
    schema = ", ".join(
        f"{sql_text(name)}: {{name: {sql_text(name)}, type: '{kind}', default_value: NULL}}"
        for name, kind in columns.fetchall()
    )
    connection.execute(
        f"{create} {relation} AS SELECT * FROM read_parquet("
        f"{sources}, schema = MAP {{{schema}}}, hive_partitioning = false)"
    )


def sql_text(value: str) -> str:
    """A SQL string. A view's definition cannot take parameters."""
    return "'" + value.replace("'", "''") + "'"
