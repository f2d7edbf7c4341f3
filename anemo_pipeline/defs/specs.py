"""The asset graph."""

import dagster as dg
import pyarrow as pa

from anemo_pipeline.defs.partitions import FILES
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.versions import CODE_VERSIONS
from anemo_pipeline.report import VERSION as REPORT_VERSION
from anemo_pipeline.store.tables import RELATIONS
from anemo_pipeline.store.tables.relation import COUNT, FLAG, NUMBER, TEXT, TIME

_CODE_VERSIONS = CODE_VERSIONS | {"report": str(REPORT_VERSION)}
_KINDS = {"warehouse": "duckdb", "report": "html"}
_SQL_TYPES = {
    TEXT: "VARCHAR",
    TIME: "TIMESTAMP",
    NUMBER: "DOUBLE",
    COUNT: "BIGINT",
    FLAG: "BOOLEAN",
}
# These are no table, so each shows the columns of the relation that sums it up.
_RELATIONS = {"handover": "campaign_summary", "warehouse": "sites", "report": "sensor_health"}


def relation_of(asset: str) -> str:
    return _RELATIONS.get(asset, asset)


def _sql_type(kind: pa.DataType) -> str:
    if pa.types.is_map(kind):
        return f"MAP(VARCHAR, {_sql_type(kind.item_type)})"
    if pa.types.is_list(kind):
        return f"{_sql_type(kind.value_type)}[]"
    return _SQL_TYPES.get(kind) or str(kind)


def _spec(name: str, group: str, deps: list[str], description: str, query: str) -> dg.AssetSpec:
    per_file = name in FILE_ASSETS
    # Every stage is given the windows cut from the raw files. Dagster looks only at direct
    # inputs to tell what is stale, so each has to say so.
    inputs = {*deps, "raw_files"} - {name} if per_file else set(deps)
    columns = [
        dg.TableColumn(column, _sql_type(kind), meaning)
        for column, (kind, meaning) in RELATIONS[relation_of(name)].columns.items()
    ]
    return dg.AssetSpec(
        name,
        deps=sorted(inputs),
        description=f"{description}\n\n```sql\n{query}\n```",
        partitions_def=FILES if per_file else None,
        group_name=group,
        code_version=_CODE_VERSIONS[name],
        kinds={_KINDS.get(name, "parquet")},
        skippable=True,
        metadata={
            "dagster/table_name": relation_of(name),
            "dagster/column_schema": dg.TableSchema(columns),
        },
    )


# Group, inputs, description and a query. The groups are numbered as the UI sorts them by name.
_ASSETS: dict[str, tuple[str, list[str], str, str]] = {
    "raw_files": (
        "1_read",
        [],
        "Each file's measurements in SI units, by time and sensor.",
        "SELECT site, sensor, count(mean), avg(mean)\nFROM raw_files GROUP BY ALL",
    ),
    "filtered": (
        "2_prepare",
        [],
        "Every row that a method is offered, with the reason if it was dropped. From here on, "
        "a file's partition holds the 5-day windows whose last row is in that file.",
        "SELECT site, method, reason, count(*)\nFROM filtered GROUP BY ALL",
    ),
    "normalized": (
        "2_prepare",
        ["filtered"],
        "The kept rows as each method compares them, such as speeds moved to one height. For "
        "`ensemble` and `sector_ratio`, the logging errors known so far are undone, so their rows "
        "here and in `filtered` are written along with `model_residuals`.",
        "SELECT site, method, sensor, avg(mean_m_s)\nFROM normalized GROUP BY ALL",
    ),
    "models": (
        "3_compare",
        ["normalized"],
        "What each method learns from a site's baseline. The ensemble's ratios go on learning from "
        "sound rows, and are written along with `model_residuals`.",
        "SELECT site, method, model, validation_rmse_m_s, warning\nFROM models",
    ),
    "model_residuals": (
        "3_compare",
        ["normalized", "models"],
        "Measured less expected, for each model that suits a window. The ensemble's models for a "
        "window depend on the findings of the windows before it, in earlier partitions.",
        "SELECT site, model, sensor, median(residual_m_s)\nFROM model_residuals GROUP BY ALL",
    ),
    "weighted_residuals": (
        "3_compare",
        ["model_residuals"],
        "The models' residuals fused into one, with each model's weight. The verdict follows from "
        "those of `ensemble`, which leaves out a neighbour that an earlier window found faulty.",
        "SELECT site, method, sensor, median(residual_m_s)\nFROM weighted_residuals GROUP BY ALL",
    ),
    "figures_of_merit": (
        "4_judge",
        ["weighted_residuals", "models"],
        "Each window's residuals as one number per anemometer and method. For `ensemble` also "
        "their sums by day, band of speed and sector: all that the detector reads.",
        "SELECT site, sensor, method, window_start, figure_of_merit\nFROM figures_of_merit",
    ),
    "labels": (
        "4_judge",
        ["figures_of_merit"],
        "What each method says of each anemometer in each window.",
        "SELECT site, sensor, method, status, count(*)\nFROM labels GROUP BY ALL",
    ),
    "verdicts": (
        "4_judge",
        ["filtered", "figures_of_merit", "labels"],
        "The detector's findings in the ensemble's figures, with the symptoms of ice and failure "
        "that `filtered` stores: verdicts, episodes, events and sensor health. Other methods' "
        "labels decide only where the ensemble is off.",
        "SELECT site, sensor, window_start, status, loss_pct, reason\nFROM verdicts",
    ),
    "handover": (
        "5_publish",
        ["verdicts"],
        "Each mast's tower shadow, in-situ comparison, filled series, and mean speeds with their "
        "uncertainty. The columns and row count are those of `campaign_summary`.",
        "SELECT site, height_m, mean_m_s, uncertainty_pct, months\nFROM campaign_summary",
    ),
    "warehouse": (
        "5_publish",
        ["verdicts", "handover"],
        "anemo.duckdb, with every relation. The columns and row count are those of `sites`.",
        "SELECT site, last_time, quiet\nFROM sites",
    ),
    "report": (
        "5_publish",
        ["warehouse"],
        "HTML pages in reports/: the fleet, and each site that changed. The columns and row count "
        "are those of `sensor_health`.",
        "SELECT site, sensor, status, since, loss_pct\nFROM sensor_health",
    ),
}
SPECS = {name: _spec(name, *details) for name, details in _ASSETS.items()}
