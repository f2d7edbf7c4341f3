"""Contestant B: the same seven assets as a Dagster tutorial would write them, a run per file."""

from collections.abc import Sequence
from pathlib import Path

import dagster as dg
import duckdb
import pandas as pd
from dagster_duckdb_pandas import DuckDBPandasIOManager

from benchmarks import paper_script as paper

FILES = dg.DynamicPartitionsDefinition(name="files")
COLUMNS = [
    *(f"height{cup}" for cup in range(4)),
    *(
        f"{sensor}_{statistic}"
        for sensor in ("cup0", "cup1", "cup2", "cup3", "vane", "air")
        for statistic in paper.STATISTICS
    ),
    "model",
]
per_file = dg.asset(partitions_def=FILES, metadata={"partition_expr": "file"})


def materialize_each(
    paths: Sequence[Path], networks: list[paper.Network], home: Path
) -> dict[str, list[str]]:
    """Each file's statuses, read back from DuckDB."""
    by_name = {path.name: path for path in paths}

    def stored(context: dg.AssetExecutionContext, table: pd.DataFrame) -> pd.DataFrame:
        """A table holds every layout, so it has every column."""
        return table.reindex(columns=COLUMNS).astype(float).assign(file=context.partition_key)

    def loaded(table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="file").dropna(axis=1, how="all")

    @per_file
    def raw_files(context: dg.AssetExecutionContext) -> pd.DataFrame:
        return stored(context, paper.read(by_name[context.partition_key]))

    @per_file
    def filtered(context: dg.AssetExecutionContext, raw_files: pd.DataFrame) -> pd.DataFrame:
        return stored(context, paper.filter_rows(loaded(raw_files)))

    @per_file
    def normalized(context: dg.AssetExecutionContext, filtered: pd.DataFrame) -> pd.DataFrame:
        return stored(context, paper.normalize(loaded(filtered)))

    @per_file
    def model_residuals(
        context: dg.AssetExecutionContext, normalized: pd.DataFrame
    ) -> pd.DataFrame:
        names = [f"cup{n}_{name}" for name in ("mean", "max", "min") for n in range(4)]
        table = loaded(normalized)
        return stored(
            context, paper.model_residuals(table[[n for n in names if n in table]], networks)
        )

    @per_file
    def weighted_residuals(
        context: dg.AssetExecutionContext, model_residuals: pd.DataFrame
    ) -> pd.DataFrame:
        return stored(context, paper.weighted_residuals(loaded(model_residuals)))

    @per_file
    def figures_of_merit(
        context: dg.AssetExecutionContext, weighted_residuals: pd.DataFrame
    ) -> pd.DataFrame:
        return paper.figures_of_merit(loaded(weighted_residuals)).assign(file=context.partition_key)

    @per_file
    def labels(figures_of_merit: pd.DataFrame) -> pd.DataFrame:
        return paper.labels(figures_of_merit)

    database = str(home / "textbook.duckdb")
    assets = [raw_files, filtered, normalized, model_residuals, weighted_residuals]
    job = dg.Definitions(
        assets=[*assets, figures_of_merit, labels],
        jobs=[dg.define_asset_job("score")],
        resources={"io_manager": DuckDBPandasIOManager(database=database)},
    ).resolve_job_def("score")
    (home / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    with dg.DagsterInstance.from_config(str(home)) as instance:
        instance.add_dynamic_partitions("files", list(by_name))
        for name in by_name:
            job.execute_in_process(
                {"loggers": {"console": {"config": {"log_level": "ERROR"}}}}, instance, name
            )
    with duckdb.connect(database) as connection:
        sql = "SELECT file, list(status ORDER BY cup) FROM public.labels GROUP BY file"
        return dict(connection.execute(sql).fetchall())
