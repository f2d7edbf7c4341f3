"""The database's views over the row-level Parquet files."""

import glob
from collections.abc import Callable
from importlib.resources import files

import duckdb

from anemo_pipeline.store.folder import DataFolder

_DERIVED = {"_measurements": "measurements", "flags": "flags", "cleaned": "cleaned"}


def sql_file(name: str) -> str:
    return files(__package__).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


def create_views(
    connection: duckdb.DuckDBPyConnection,
    folder: DataFolder,
    temporary: bool = False,
    stores: Callable[[str], str] = lambda relation: "*",
) -> None:
    """Create a view for each relation in the table `_view_columns`, and those built on them.

    A view names its files by a pattern and its columns outright. So a session that outlives
    a run finds today's files, and opens each only once, however it is replaced meanwhile.
    `stores` gives the pattern of the sites' folders to read a relation from.
    """
    create = "CREATE OR REPLACE TEMPORARY VIEW" if temporary else "CREATE VIEW"
    listed = connection.execute(
        "SELECT relation, list((name, type) ORDER BY place) FROM _view_columns GROUP BY relation"
    )
    for relation, columns in sorted(listed.fetchall()):
        root = glob.escape(folder.site_stores.as_posix())
        pattern = f"{root}/{stores(relation)}/{relation}/*.parquet"
        schema = ", ".join(
            f"{sql_text(name)}: {{name: {sql_text(name)}, type: '{kind}', default_value: NULL}}"
            for name, kind in columns
        )
        connection.execute(
            f"{create} {relation} AS SELECT * FROM read_parquet("
            f"{sql_text(pattern)}, schema = MAP {{{schema}}}, hive_partitioning = false)"
        )
    for view, name in _DERIVED.items():
        connection.execute(f"{create} {view} AS\n{sql_file(name)}")


def sql_text(value: str) -> str:
    """A SQL string. A view's definition cannot take parameters."""
    return "'" + value.replace("'", "''") + "'"
