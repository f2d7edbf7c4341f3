"""One site's rows of the database."""

from collections import defaultdict
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import duckdb

from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.site_store import EMPTY_SITE, site_path
from anemo_pipeline.store.views import create_views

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
    def __init__(self, connection: duckdb.DuckDBPyConnection, site: str) -> None:
        self.site = site
        self._connection = connection

    def rows(self, sql: str, **parameters: Any) -> list[Row]:
        """The query names the site as $site."""
        return fetch(self._connection, sql, site=self.site, **parameters)

    def table(self, relation: str, order: str = "ALL") -> list[Row]:
        return self.rows(f"FROM {relation} WHERE site = $site ORDER BY {order}")


def site_source(connection: duckdb.DuckDBPyConnection, folder: DataFolder, site: str) -> Source:
    """Until the next call, the connection's row-level views open this site's files alone."""
    store = site_path(folder, site)

    def stores(relation: str) -> str:
        return store.name if any(store.glob(f"{relation}/*.parquet")) else EMPTY_SITE

    create_views(connection, folder, temporary=True, stores=stores)
    return Source(connection, site)
