"""Read the database. Nothing here writes to a data folder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import duckdb

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.earlier_databases import SHAPE, complete_relations
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import follow_move, sql_text

OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}
# A read-only connection still lets COPY write files. PIVOT expands to a temporary CREATE.
_READING = ("SELECT", "EXPLAIN", "CREATE")


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: list[tuple[Any, ...]]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@contextmanager
def connect(folder: DataFolder) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to the newest results, whoever else has the database open."""
    folder.check_format()
    path = folder.own_database if folder.own_database.is_file() else folder.database
    if not path.is_file():
        raise AnemoError(f"{folder.database} is not there yet. Make it with `anemo run`.")
    # Attached, because DuckDB would hand a second connect() to a path the file it opened first.
    with duckdb.connect(config=OFFLINE) as connection:
        try:
            connection.execute(f"ATTACH {sql_text(str(path))} AS anemo (READ_ONLY)")
            connection.execute("USE anemo; SET enable_progress_bar = false")
            ((built_in, *stated),) = connection.execute("FROM _build").fetchall()
        except duckdb.Error as error:
            raise AnemoError(f"{path} cannot be opened. Rebuild it with `anemo run`.") from error
        if built_in != str(folder.root):
            follow_move(connection, built_in, str(folder.root))
        if SHAPE not in stated:
            complete_relations(connection, path)
        yield connection


def query(folder: DataFolder, sql: str, parameters: Sequence[Any] = ()) -> Answer:
    with connect(folder) as connection:
        return ask(connection, sql, parameters)


def ask(connection: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[Any] = ()) -> Answer:
    """For several queries in a row, as connecting costs more than most of them do."""
    try:
        kinds = [_kind(statement) for statement in connection.extract_statements(sql)]
        if not kinds or kinds[-1] == "CREATE" or any(kind not in _READING for kind in kinds):
            raise AnemoError("The database is read-only: give a query, such as a SELECT.")
        result = connection.execute(sql, parameters)
        return Answer([column[0] for column in result.description], result.fetchall())
    except duckdb.Error as error:
        cause = " ".join(str(error).split("\n\nLINE")[0].split())
        raise AnemoError(f"The query failed. {cause}") from error


def _kind(statement: duckdb.Statement) -> str:
    """EXPLAIN ANALYZE runs what it explains, which may be anything."""
    runs = statement.type.name == "EXPLAIN" and "analy" in statement.query.lower()
    return "EXPLAIN ANALYZE" if runs else str(statement.type.name)
