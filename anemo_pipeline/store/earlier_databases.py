"""Let a database that an earlier release published answer for what has been added since."""

from pathlib import Path

import duckdb

from anemo_pipeline.store.fingerprints import fingerprint, stat_of
from anemo_pipeline.store.tables import SCHEMAS, VIEWED
from anemo_pipeline.store.views import DERIVED, shadow_derived_views

# A database that states this one lacks nothing.
SHAPE = fingerprint({name: schema.names for name, schema in SCHEMAS.items()}, DERIVED)


def complete_relations(connection: duckdb.DuckDBPyConnection, database: Path) -> None:
    """With NULL or no rows, in this connection."""
    listed = "SELECT table_name, count(*) FROM duckdb_columns() WHERE database_name = 'anemo'"
    widths = dict(connection.execute(f"{listed} GROUP BY ALL").fetchall())
    for relation, schema in SCHEMAS.items():
        if relation not in widths or (relation not in VIEWED and widths[relation] < len(schema)):
            connection.register(f"_no_{relation}", schema.empty_table())
            old = f" UNION ALL BY NAME FROM anemo.{relation}" if relation in widths else ""
            view = f"CREATE OR REPLACE TEMPORARY VIEW {relation}"
            connection.execute(f"{view} AS FROM _no_{relation}{old}")
    # The private ones too, since a new view may need more of them.
    shadow_derived_views(connection, [one for one in DERIVED if one not in widths or one[0] == "_"])
    if "_site_digests" not in widths:
        connection.execute(
            "CREATE TEMPORARY TABLE _site_digests AS SELECT site, ? AS digest FROM sites",
            [str(stat_of(database))],
        )
