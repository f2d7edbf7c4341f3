"""One site's rows of the database."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import Any

import duckdb

from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import narrow_view, shadow_derived_views, sql_file

Row = dict[str, Any]

_BETWEEN = """
    CREATE OR REPLACE TEMPORARY TABLE _between AS
    FROM raw_files WHERE site = $site AND NOT standalone AND time >= $start AND time < $end"""


def stored_query(name: str) -> str:
    return sql_file(name, __package__)


def fetch(connection: duckdb.DuckDBPyConnection, sql: str, **parameters: Any) -> list[Row]:
    result = connection.execute(sql, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def grouped(rows: Iterable[Row], column: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


class Source:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, folder: DataFolder, site: str
    ) -> None:
        self.site = site
        self._connection = connection
        self.folder = folder
        stored = (
            "SELECT relation, file, digest FROM _stored_files WHERE site = $site AND method = ''"
        )
        listed = self.rows(stored)
        self._raw_digests = {r["file"]: r["digest"] for r in listed if r["relation"] == "raw_files"}
        self.narrow("figures_of_merit", [""])

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        """The query names the site as $site."""
        return fetch(self._connection, sql, site=self.site, **parameters)

    def table(self, relation: str, order: str = "ALL") -> list[Row]:
        return self.rows(f"FROM {relation} WHERE site = $site ORDER BY {order}")

    def columns(self, relation: str) -> list[str]:
        return self._connection.sql(f"FROM {relation}").columns

    def narrow(
        self, relation: str, methods: Iterable[str], files: Iterable[str] | None = None
    ) -> None:
        """Let a view open only these methods' results, for the windows of these files.

        A view opens every file that it names, whatever the query asks for. Without this, one
        page would cost as much as the whole history of the whole fleet.
        """
        # A database of format 1 lists no files.
        if self._raw_digests:
            narrow_view(self._connection, self.folder, relation, self.site, methods, files)

    def narrow_raw_files(self, files: Iterable[str] | None = None) -> None:
        """The same for `raw_files`: only these files, or else all of the site's."""
        self.narrow("raw_files", [""], files)

    def narrow_to_times(self, start: datetime, end: datetime) -> None:
        """Let `raw_files` stand for the site's rows between two times, read once."""
        dated = (row for row in self.table("files") if row["first_time"])
        self.narrow_raw_files(
            row["file"] for row in dated if row["first_time"] < end and start <= row["last_time"]
        )
        self.rows(_BETWEEN, start=start, end=end)
        self._connection.execute("CREATE OR REPLACE TEMPORARY VIEW raw_files AS FROM _between")

    def follow_narrowing(self, *views: str) -> None:
        """Let these derived views read the narrowed ones."""
        shadow_derived_views(self._connection, views)

    def files_by_window(self) -> dict[datetime, list[str]]:
        """The files that reach into each window of the continuous record, by its start."""
        rows = self.rows(stored_query("files_by_window"))
        return {row["window_start"]: row["files"] for row in rows}

    def files_overlap(self) -> bool:
        dated = [row for row in self.table("files", "first_time") if row["first_time"]]
        return any(after["first_time"] <= one["last_time"] for one, after in pairwise(dated))

    def raw_digest(self, file: str) -> str:
        """Changes with the file's stored rows."""
        return str(self._raw_digests.get(file) or self.table("_site_digests")[0]["digest"])
