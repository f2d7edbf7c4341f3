"""The database's views. Each lists its Parquet files, which makes the database a snapshot."""

import glob
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path

import duckdb
import pyarrow as pa

from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.rounding import ROUNDED, unpacking_sql
from anemo_pipeline.store.tables import SCHEMAS, VIEWED
from anemo_pipeline.store.tables.relation import NUMBER

# Each has a file in sql/, named without the underscore, and reads only those before it.
DERIVED = (
    *("_measurements", "flags", "cleaned", "exclusions", "corrections", "corrected"),
    *("_cups", "combined", "combined_filled", "monthly_bins"),
)
_TEMPORARY = "CREATE OR REPLACE TEMPORARY VIEW"
_LISTED = """
    SELECT method, rounded, site, string_agg(digest, ' ' ORDER BY file, digest)
    FROM _stored_files WHERE relation = ? AND {} GROUP BY ALL ORDER BY ALL"""
# No path has this character.
_BETWEEN_PATHS = "chr(31)"


def sql_file(name: str, package: str = __package__) -> str:
    return files(package).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


def create_views(connection: duckdb.DuckDBPyConnection, folder: DataFolder) -> None:
    """Over the files in `_stored_files`. A table `_no_<relation>` keeps each view's columns."""
    rows = {}
    for relation in VIEWED:
        listed = connection.execute(_LISTED.format("true"), [relation]).fetchall()
        extra = {name for _, rounded, _, _ in listed for name in rounded.split()}
        schema = SCHEMAS[relation]
        for name in sorted(extra.difference(schema.names)):
            schema = schema.append(pa.field(name, NUMBER))
        connection.from_arrow(schema.empty_table()).create(f"_no_{relation}")
        rows[relation] = _rows(folder, relation, schema.names, listed)
        connection.execute(f"CREATE VIEW {relation} AS FROM _no_{relation}")
    # While those are empty: making a view looks up every file below it.
    for view in DERIVED:
        connection.execute(f"CREATE VIEW {view} AS\n{sql_file(view.lstrip('_'))}")
    for relation, listed_rows in rows.items():
        connection.execute(f"CREATE OR REPLACE VIEW {relation} AS {listed_rows}")


def narrow_view(
    connection: duckdb.DuckDBPyConnection,
    folder: DataFolder,
    relation: str,
    site: str,
    methods: Iterable[str],
    files: Iterable[str] | None,
) -> None:
    """Let a relation stand for some of one site's files alone, in this connection."""
    chosen = "site = ? AND method IN (SELECT unnest(?::TEXT[]))"
    parameters: list[object] = [relation, site, list(methods)]
    if files is not None:
        chosen += " AND file IN (SELECT unnest(?::TEXT[]))"
        parameters.append(list(files))
    listed = connection.execute(_LISTED.format(chosen), parameters).fetchall()
    columns = connection.table(f"_no_{relation}").columns
    connection.execute(f"{_TEMPORARY} {relation} AS {_rows(folder, relation, columns, listed)}")


def shadow_derived_views(
    connection: duckdb.DuckDBPyConnection, views: Iterable[str] = DERIVED
) -> None:
    """Only a temporary view follows the temporary views below it."""
    for view in views:
        connection.execute(f"{_TEMPORARY} {view} AS\n{sql_file(view.lstrip('_'))}")


def follow_move(connection: duckdb.DuckDBPyConnection, old_root: str, new_root: str) -> None:
    """For this connection, point the views to where the data folder is now."""
    old, new = (_path_text(Path(root).as_posix())[:-1] for root in (old_root, new_root))
    _shadow(connection, [*VIEWED, *DERIVED], old, new)


def sql_text(value: str) -> str:
    """A SQL string. A view's definition cannot take parameters."""
    return "'" + value.replace("'", "''") + "'"


def _shadow(connection: duckdb.DuckDBPyConnection, views: list[str], old: str, new: str) -> None:
    stored = "SELECT view_name, sql FROM duckdb_views() WHERE database_name = 'anemo'"
    definitions = dict(connection.execute(stored).fetchall())
    for view in filter(definitions.__contains__, views):
        query = definitions[view].partition(" AS ")[2]
        connection.execute(f"{_TEMPORARY} {view} AS {query.replace(old, new)}")


def _rows(
    folder: DataFolder, relation: str, columns: Sequence[str], listed: Iterable[Sequence[str]]
) -> str:
    """A SELECT for each method, so that a query on one opens no file of the others."""
    paths = defaultdict(list)
    for method, rounded, site, digests in listed:
        # One long string, because DuckDB is slow to store and load a list of thousands.
        place = _path_text(f"{folder.site_store(site).as_posix()}/{relation}/")
        joined = f"replace('{digests}', ' ', '.parquet' || {_BETWEEN_PATHS} || {place})"
        paths[method, rounded].append(f"{place} || {joined} || '.parquet'")
    selects = [
        f"SELECT {', '.join(_column(relation, name, method, rounded) for name in columns)} "
        f"FROM read_parquet(string_split(concat_ws({_BETWEEN_PATHS}, {', '.join(of_sites)}), "
        f"{_BETWEEN_PATHS}), hive_partitioning = false)"
        for (method, rounded), of_sites in paths.items()
    ]
    return "\nUNION ALL ".join(selects) or f"FROM _no_{relation}"


def _column(relation: str, name: str, method: str, rounded: str) -> str:
    schema = SCHEMAS[relation]
    if name in rounded.split():
        return f'{unpacking_sql(relation, name)} AS "{name}"'
    if name not in schema.names or (relation in ROUNDED and schema.field(name).type == NUMBER):
        return f'NULL::DOUBLE AS "{name}"'
    return f"{sql_text(method)} AS method" if name == "method" and method else f'"{name}"'


def _path_text(path: str) -> str:
    return sql_text(glob.escape(path))
