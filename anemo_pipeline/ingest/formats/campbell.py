"""Campbell Scientific TOA5: a line on the logger, then rows of names, units and processing."""

from dataclasses import replace

from anemo_pipeline.ingest.table import Table


def refine(table: Table) -> Table | None:
    """The rows of units and processing are read as under any header."""
    if not any(line.lstrip('"').startswith("TOA5") for line in table.remarks[:2]):
        return None
    return replace(table, format="Campbell TOA5")
