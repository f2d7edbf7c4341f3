"""The asset graph."""

import dagster as dg

from anemo_pipeline.defs.partitions import FILES
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.versions import CODE_VERSIONS
from anemo_pipeline.report import VERSION as REPORT_VERSION

_CODE_VERSIONS = CODE_VERSIONS | {"report": str(REPORT_VERSION)}
_KINDS = {"warehouse": "duckdb", "report": "html"}


def _spec(name: str, deps: list[str], description: str) -> dg.AssetSpec:
    per_file = name in FILE_ASSETS
    return dg.AssetSpec(
        name,
        deps=deps,
        description=description,
        partitions_def=FILES if per_file else None,
        group_name="anemo",
        code_version=_CODE_VERSIONS[name],
        kinds={_KINDS.get(name, "parquet")},
        skippable=True,
    )


SPECS = (
    _spec("raw_files", [], "Each file's measurements in SI units, by time and sensor."),
    _spec(
        "filtered",
        ["raw_files"],
        "Every row that a method is offered, with the reason if it was dropped. From here on, "
        "a file's partition holds the 5-day windows whose last row is in that file.",
    ),
    _spec(
        "normalized",
        ["filtered"],
        "The kept rows as each method compares them, such as speeds moved to one height.",
    ),
    _spec("models", ["normalized"], "What each method learns from a site's baseline."),
    _spec(
        "model_residuals",
        ["normalized", "models"],
        "Measured less expected, for each model that suits a window.",
    ),
    _spec(
        "weighted_residuals",
        ["model_residuals"],
        "The models' residuals fused into one, with each model's weight.",
    ),
    _spec(
        "figures_of_merit",
        ["weighted_residuals"],
        "Each window's residuals as one number per anemometer and method.",
    ),
    _spec(
        "labels",
        ["figures_of_merit"],
        "What each method says of each anemometer in each window.",
    ),
    _spec(
        "verdicts",
        ["labels"],
        "Each site's windows weighed in order: verdicts, episodes and sensor health.",
    ),
    _spec("warehouse", ["verdicts"], "anemo.duckdb, built beside the old one and renamed."),
    _spec(
        "report", ["warehouse"], "HTML pages in reports/: the fleet, and each site that changed."
    ),
)
