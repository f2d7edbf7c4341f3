"""One site's rows of the database."""

from collections import defaultdict
from collections.abc import Container, Iterable
from functools import cached_property
from importlib.resources import files
from typing import Any

import duckdb

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.site_store import EMPTY_SITE, SiteStore
from anemo_pipeline.store.views import narrow_view

Row = dict[str, Any]


def stored_query(name: str) -> str:
    return files(__package__).joinpath("sql", f"{name}.sql").read_text(encoding="utf-8")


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
        self._folder = folder

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        """The query names the site as $site."""
        return fetch(self._connection, sql, site=self.site, **parameters)

    def table(self, relation: str, order: str = "ALL") -> list[Row]:
        return self.rows(f"FROM {relation} WHERE site = $site ORDER BY {order}")

    def narrow(
        self, relation: str, methods: Container[str] = (), files: Container[str] | None = None
    ) -> None:
        """Let a row-level view open only these methods' results, for the windows of these files.

        A view opens every file that it names, whatever the query asks for. Without this, one
        page would cost as much as the whole history of the whole fleet.
        """
        paths = [self._folder.site_stores / EMPTY_SITE / relation / "empty.parquet"]
        for key, output in self._store.manifest.outputs.items():
            if relation not in output.parts:
                continue
            if relation != "raw_files":
                _, method, _, file = key.split("/", 3)
                if method not in methods or (files is not None and file not in files):
                    continue
            paths.append(self._store.part_path(output, relation))
        narrow_view(self._connection, relation, paths)

    @cached_property
    def _store(self) -> SiteStore:
        store = SiteStore(self._folder, self.site)
        if not store.manifest.outputs:
            # Its views would be empty, which would pass for a site without measurements.
            raise AnemoError(
                f"{store.path} is damaged or out of date. Rebuild it with `anemo run`."
            )
        return store
