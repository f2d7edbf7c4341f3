"""Windographer text exports: a preamble of varying length, and 9999 for a missing value."""

from dataclasses import replace

from anemo_pipeline.ingest.table import Table


def refine(table: Table) -> Table | None:
    if not any("by Windographer" in line for line in table.remarks[:3]):
        return None
    return replace(table, format="Windographer export")
