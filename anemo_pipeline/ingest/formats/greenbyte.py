"""Greenbyte SCADA exports: one turbine to a file, named in a preamble of comments."""

from dataclasses import replace

from anemo_pipeline.ingest.table import Table


def refine(table: Table) -> Table | None:
    if not any("exported by greenbyte" in line.lower() for line in table.remarks[:3]):
        return None
    return replace(table, format="Greenbyte export")
