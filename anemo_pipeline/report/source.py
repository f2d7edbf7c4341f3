"""One site's rows of the database."""

from collections import defaultdict
from collections.abc import Container, Iterable
from datetime import datetime
from functools import cached_property
from typing import Any

import duckdb

from anemo_pipeline.engine import plan
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.stages import raw_files
from anemo_pipeline.store.fingerprints import signature
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import SiteStore
from anemo_pipeline.store.views import narrow_view, sql_file
from anemo_pipeline.windows.grid import plan_windows

Row = dict[str, Any]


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

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        """The query names the site as $site."""
        return fetch(self._connection, sql, site=self.site, **parameters)

    def table(self, relation: str, order: str = "ALL") -> list[Row]:
        return self.rows(f"FROM {relation} WHERE site = $site ORDER BY {order}")

    def narrow(
        self, relation: str, methods: Container[str], files: Container[str] | None = None
    ) -> None:
        """Let a row-level view open only these methods' results, for the windows of these files.

        A view opens every file that it names, whatever the query asks for. Without this, one
        page would cost as much as the whole history of the whole fleet.
        """
        outputs = (
            output
            for method, file, output in plan.outputs_of(self._store, relation)
            if method in methods and (files is None or file in files)
        )
        self._narrow(relation, outputs)

    def narrow_raw_files(self, files: Iterable[str] | None = None) -> None:
        """The same for `raw_files`: only these files, or else all of the site's."""
        chosen = sorted(self._store.manifest.files if files is None else files)
        self._narrow("raw_files", (raw_files.output_of(self._store, file) for file in chosen))

    def files_by_window(self) -> dict[datetime, tuple[str, ...]]:
        """The files that reach into each window of the continuous record, by its start."""
        slots = plan_windows(self._store.manifest.coverage())
        return {slot.start.astype(datetime): slot.files for slot in slots if not slot.standalone}

    def raw_version(self, file: str) -> str:
        """Changes with the file's stored rows, even where a killed run has not recorded that."""
        output = raw_files.output_of(self._store, file)
        return f"{output.digest} {signature(self._store.part_path(output, 'raw_files'))}"

    def _narrow(self, relation: str, outputs: Iterable[Output]) -> None:
        paths = (self._store.part_path(one, relation) for one in outputs if relation in one.parts)
        narrow_view(self._connection, relation, [self.folder.empty_file(relation), *paths])

    @cached_property
    def _store(self) -> SiteStore:
        store = SiteStore(self.folder, self.site)
        if not store.manifest.outputs:
            # Its views would be empty, which would pass for a site without measurements.
            raise AnemoError(
                f"{store.path} is damaged or out of date. Rebuild it with `anemo run`."
            )
        return store
