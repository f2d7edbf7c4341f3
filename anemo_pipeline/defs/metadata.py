"""What the Dagster UI shows on a materialization."""

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import dagster as dg

from anemo_pipeline.engine.run import RunResult
from anemo_pipeline.report.key_plot import key_plot
from anemo_pipeline.stages.report import Reports
from anemo_pipeline.store.database import Answer, query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import RawFile

# Metadata is kept for every run, so a fleet's tables are cut to their most telling rows.
_MAX_ROWS = 50
_TABLES = {
    "models": """
        SELECT site, method, model, structure, training_rows, validation_rmse_m_s, warning
        FROM models ORDER BY warning IS NULL, validation_rmse_m_s DESC NULLS LAST, site, model""",
    "verdicts": """
        SELECT site, sensor, status, since, loss_pct, reason FROM sensor_health
        ORDER BY list_position(['failed', 'degraded', 'insufficient_data'], status), 1, 2""",
    "warehouse": """
        SELECT table_name AS relation, estimated_size AS rows FROM duckdb_tables()
        WHERE NOT starts_with(table_name, '_') ORDER BY relation""",
}


def file_metadata(
    asset: str, entry: RawFile, counts: Mapping[str, float], weights: Mapping[str, float]
) -> dict[str, Any]:
    if asset == "raw_files":
        rows = entry.coverage.row_count if entry.coverage else 0
        told = {"status": entry.status, "format": entry.format, "message": entry.message}
        return {"dagster/row_count": rows} | {name: text for name, text in told.items() if text}
    metadata: dict[str, Any] = {name: round(count) for name, count in counts.items()}
    if asset == "weighted_residuals" and weights:
        metadata["mean model weights"] = dg.MetadataValue.json(dict(weights))
    return metadata


def model_weights(folder: DataFolder, site: str) -> dict[str, dict[str, float]]:
    """By file, then by method and model."""
    weights: dict[str, dict[str, float]] = defaultdict(dict)
    sql = """
        SELECT file, method || ': ' || model, round(avg(weight), 3) FROM model_weights
        WHERE site = ? AND weight IS NOT NULL GROUP BY ALL ORDER BY ALL"""
    for file, model, weight in query(folder, sql, [site]).rows:
        if len(weights[file]) < _MAX_ROWS:
            weights[file][model] = weight
    return weights


def site_metadata(asset: str, folder: DataFolder, result: RunResult) -> dict[str, Any]:
    metadata: dict[str, Any] = {asset: markdown_table(query(folder, _TABLES[asset]))}
    if asset == "warehouse":
        return metadata | {"path": dg.MetadataValue.path(folder.database)}
    return metadata | {"sites recomputed": len(result.recomputed(asset))}


def report_metadata(folder: DataFolder, reports: Reports) -> dict[str, Any]:
    metadata = {
        "verdicts": markdown_table(query(folder, _TABLES["verdicts"])),
        "path": dg.MetadataValue.path(reports.index),
        "sites redrawn": len(reports.redrawn),
    }
    if plot := key_plot(folder):
        image = f"![The worst sensor](data:image/png;base64,{b64encode(plot).decode()})"
        metadata["key plot"] = dg.MetadataValue.md(image)
    return metadata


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
