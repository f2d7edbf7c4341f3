"""Read the database. Nothing here writes to a data folder."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import duckdb

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import create_views, sql_text

OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}
# A read-only connection still lets COPY write files. PIVOT expands to a temporary CREATE.
_READING = ("SELECT", "EXPLAIN", "CREATE")
_FILE_ERRORS = (duckdb.Error, duckdb.IOException, duckdb.InvalidInputException)
_RETRIES, _RETRY_AFTER_S = 3, 0.1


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
            built_in = connection.execute("SELECT folder FROM _build").fetchall()
        except duckdb.Error as error:
            raise AnemoError(f"{path} cannot be opened. Rebuild it with `anemo run`.") from error
        if built_in != [(str(folder.root),)]:
            create_views(connection, folder, temporary=True)
        yield connection


def query(folder: DataFolder, sql: str, parameters: Sequence[Any] = ()) -> Answer:
    with connect(folder) as connection:
        try:
            kinds = [_kind(statement) for statement in connection.extract_statements(sql)]
            if not kinds or kinds[-1] == "CREATE" or any(kind not in _READING for kind in kinds):
                raise AnemoError("The database is read-only: give a query, such as a SELECT.")
            return _answer(connection, sql, parameters)
        except duckdb.Error as error:
            cause = " ".join(str(error).split("\n\nLINE")[0].split())
            raise AnemoError(f"The query failed. {cause}") from error


def _answer(connection: duckdb.DuckDBPyConnection, sql: str, parameters: Sequence[Any]) -> Answer:
    """DuckDB lists a view's files and opens each twice, and a run may replace one in between."""

    def ask() -> Answer:
        result = connection.execute(sql, parameters)
        return Answer([column[0] for column in result.description], result.fetchall())

    for _ in range(_RETRIES):
        try:
            return ask()
        except duckdb.Error as error:
            if type(error) not in _FILE_ERRORS:
                raise
            time.sleep(_RETRY_AFTER_S)
    return ask()


def _kind(statement: duckdb.Statement) -> str:
    """EXPLAIN ANALYZE runs what it explains, which may be anything."""
    runs = statement.type.name == "EXPLAIN" and "analy" in statement.query.lower()
    return "EXPLAIN ANALYZE" if runs else str(statement.type.name)
