"""What the Dagster UI shows on a materialization."""

import re
from base64 import b64encode
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import dagster as dg
import duckdb

from anemo_pipeline.defs.specs import relation_of
from anemo_pipeline.engine.plan import outputs_of
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.run import RunResult
from anemo_pipeline.report.key_plot import key_plot
from anemo_pipeline.stages.raw_files import output_of
from anemo_pipeline.stages.report import Reports
from anemo_pipeline.store.database import Answer, ask, connect, query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import Output
from anemo_pipeline.store.site_store import SiteStore

ROW_COUNT = "dagster/row_count"
# Metadata is kept for every run, so a fleet's tables are cut to their most telling rows.
_MAX_ROWS = 50
_TABLES = {
    "models": """
        SELECT site, method, model, structure, training_rows, validation_rmse_m_s, warning
        FROM models ORDER BY warning IS NULL, validation_rmse_m_s DESC NULLS LAST, site, model""",
    "verdicts": """
        SELECT site, sensor, if(dismissed, 'dismissed', status) AS status, since, loss_pct, reason
        FROM sensor_health
        ORDER BY dismissed, list_position(['failed', 'degraded', 'insufficient_data'], status),
            site, sensor""",
    "handover": """
        SELECT site, height_m, mean_m_s, uncertainty_pct, months, months_left_out
        FROM campaign_summary ORDER BY site, height_m DESC""",
    "warehouse": """
        SELECT table_name AS relation, estimated_size AS rows FROM duckdb_tables()
        WHERE NOT starts_with(table_name, '_') ORDER BY relation""",
}


class FileMetadata:
    """For the partitions of one site. Nothing is looked up until one of them is reported."""

    def __init__(self, store: SiteStore, result: RunResult) -> None:
        self._store, self._result = store, result

    def of(self, asset: str, file: str) -> dict[str, Any]:
        rows, counts = 0, Counter[str]()
        for method, output in self._outputs[asset, file]:
            rows += output.parts[asset].rows if asset in output.parts else 0
            counts.update({f"{method}: {name}": round(n) for name, n in output.summary.items()})
        metadata: dict[str, Any] = {
            "dagster/partition_row_count": rows,
            ROW_COUNT: self._total_rows[asset],
            **counts,
        }
        if asset == "raw_files":
            entry = self._store.manifest.files[file]
            told = {"status": entry.status, "format": entry.format, "message": entry.message}
            metadata |= {name: text for name, text in told.items() if text}
        if asset == "weighted_residuals" and file in self._weights:
            metadata["mean model weights"] = dg.MetadataValue.json(self._weights[file])
        return metadata

    @cached_property
    def _total_rows(self) -> Counter[str]:
        return total_rows(self._result)

    @cached_property
    def _outputs(self) -> Mapping[tuple[str, str], list[tuple[str, Output]]]:
        """By asset and file, each with its method."""
        outputs = defaultdict(list)
        for file in self._store.manifest.files:
            outputs["raw_files", file].append(("", output_of(self._store, file)))
        for asset in FILE_ASSETS[1:]:
            for method, file, output in outputs_of(self._store, asset):
                outputs[asset, file].append((method, output))
        return outputs

    @cached_property
    def _weights(self) -> Mapping[str, dict[str, float]]:
        """By file, then by method and model."""
        weights: dict[str, dict[str, float]] = defaultdict(dict)
        sql = """
            SELECT file, method || ': ' || model, round(avg(weight), 3) FROM model_weights
            WHERE site = ? AND weight IS NOT NULL GROUP BY ALL ORDER BY ALL"""
        for file, model, weight in query(self._store.folder, sql, [self._store.site]).rows:
            if len(weights[file]) < _MAX_ROWS:
                weights[file][model] = weight
        return weights


def total_rows(result: RunResult) -> Counter[str]:
    """By relation, over all sites."""
    return sum((Counter(site.state.rows) for site in result.sites), Counter[str]())


def folder_metadata(folder: DataFolder, result: RunResult) -> dict[str, dict[str, Any]]:
    """By asset, for those without partitions but `report`."""
    with connect(folder) as database:
        by_asset = {asset: _table_and_count(asset, asset, database) for asset in _TABLES}
    for asset, metadata in by_asset.items():
        if result.problems:
            problems = Answer(["problem"], [(problem,) for problem in result.problems])
            metadata["sites not scored"] = markdown_table(problems)
        if asset == "warehouse":
            metadata["path"] = dg.MetadataValue.path(folder.database)
        else:
            metadata["sites recomputed"] = len(result.recomputed(asset))
    return by_asset


def report_metadata(folder: DataFolder, reports: Reports) -> dict[str, Any]:
    with connect(folder) as database:
        metadata = _table_and_count("report", "verdicts", database)
    metadata |= {
        "path": dg.MetadataValue.path(reports.index),
        "sites redrawn": len(reports.redrawn),
    }
    if plot := key_plot(folder):
        image = f"![The worst sensor](data:image/svg+xml;base64,{b64encode(plot).decode()})"
        metadata["key plot"] = dg.MetadataValue.md(image)
    return metadata


def _table_and_count(asset: str, table: str, database: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    [(count,)] = ask(database, f"SELECT count(*) FROM {relation_of(asset)}").rows
    return {ROW_COUNT: count, table: markdown_table(ask(database, _TABLES[table]))}


def markdown_table(answer: Answer) -> dg.MetadataValue[str]:
    lines = [answer.columns, *answer.rows[:_MAX_ROWS]]
    text = ["| " + " | ".join(map(_cell, line)) + " |" for line in lines]
    text.insert(1, "|---" * len(answer.columns) + "|")
    if len(answer.rows) > _MAX_ROWS:
        text.append(f"\nAnd {len(answer.rows) - _MAX_ROWS} more rows.")
    return dg.MetadataValue.md("\n".join(text))


def _cell(value: object) -> str:
    """Users' names stay text: nothing in them becomes a link, an image or markup."""
    text = "" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)
    return re.sub(r"([\\`*_\[\]<>|&~])", r"\\\1", " ".join(text.split()))
