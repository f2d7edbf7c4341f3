"""Asset checks. Each is a query for what is amiss, and warns if it finds a row."""

from collections.abc import Callable, Iterator
from collections.abc import Set as AbstractSet
from dataclasses import dataclass

import dagster as dg

from anemo_pipeline.defs.metadata import markdown_table
from anemo_pipeline.settings import CheckSettings
from anemo_pipeline.store.database import ask, connect
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.views import sql_file


@dataclass(frozen=True)
class _Check:
    spec: dg.AssetCheckSpec
    sql: str
    parameters: Callable[[CheckSettings], list[float]] = lambda settings: []


_CHECKS = (
    _Check(
        dg.AssetCheckSpec("files_readable", asset="raw_files", description="No file is rejected."),
        "SELECT file, message FROM files WHERE status = 'rejected' ORDER BY file",
    ),
    _Check(
        dg.AssetCheckSpec(
            "data_coverage",
            asset="filtered",
            description="Each site has rows for most of the time from its first to its last.",
        ),
        """
        SELECT site, 100 * sum(row_count * interval_s)
            / (epoch(max(last_time) - min(first_time)) + min(interval_s)) AS coverage_pct
        FROM windows WHERE NOT standalone GROUP BY site HAVING coverage_pct < ? ORDER BY 2""",
        lambda settings: [settings.min_coverage_pct],
    ),
    _Check(
        dg.AssetCheckSpec(
            "model_fit",
            asset="models",
            description="Each site has models; they fit held-out rows and carry no warning.",
        ),
        """
        SELECT site, method, model, validation_rmse_m_s, warning FROM models
        WHERE warning IS NOT NULL OR validation_rmse_m_s > ?
        UNION ALL BY NAME
        SELECT site, 'No model could be fitted.' AS warning FROM sites ANTI JOIN models USING (site)
        ORDER BY ALL""",
        lambda settings: [settings.max_validation_rmse_m_s],
    ),
    _Check(
        dg.AssetCheckSpec(
            "stations_work",
            asset="verdicts",
            description="No sensor is faulty now, and no station: what `anemo status` lists.",
        ),
        f"""
        SELECT site, channel, trouble, since, reason FROM ({sql_file("attention")})
        WHERE trouble <> 'file_rejected'""",
    ),
)
CHECK_SPECS = tuple(check.spec for check in _CHECKS)


def evaluate_checks(
    folder: DataFolder, settings: CheckSettings, selected: AbstractSet[dg.AssetCheckKey]
) -> Iterator[dg.AssetCheckEvaluation]:
    checks = [check for check in _CHECKS if check.spec.key in selected]
    with connect(folder) as database:
        answers = [ask(database, check.sql, check.parameters(settings)) for check in checks]
    for check, amiss in zip(checks, answers, strict=True):
        yield dg.AssetCheckEvaluation(
            asset_key=check.spec.asset_key,
            check_name=check.spec.name,
            passed=not amiss.rows,
            severity=dg.AssetCheckSeverity.WARN,
            metadata={"amiss": markdown_table(amiss)} if amiss.rows else {},
        )
