"""Tell the user how a run went."""

from typing import TYPE_CHECKING

import typer

from anemo_pipeline.cli.app import EXIT_COULD_NOT_RUN, EXIT_FILE_REJECTED, warn
from anemo_pipeline.cli.tables import print_rows
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder

if TYPE_CHECKING:
    from anemo_pipeline.engine.run import RunResult


def print_health(folder: DataFolder) -> None:
    health = query(
        folder,
        """
        SELECT site, sensor, if(dismissed, 'dismissed', status) AS status,
            strftime(since, '%Y-%m-%d %H:%M') AS since, round(loss_pct, 1) + 0 AS loss_pct,
            CASE WHEN sensor_health.status <> 'healthy' THEN reason END AS reason
        FROM sensor_health ORDER BY site, sensor""",
    )
    if health.rows:
        print_rows(health.columns, health.rows)
    else:
        warn(f"No sensors yet. Put logger files into a folder per site below {folder.raw}.")
    for site, warning in query(
        folder, "SELECT DISTINCT site, warning FROM models WHERE warning IS NOT NULL ORDER BY ALL"
    ).rows:
        warn(f"{site}: {warning}")


def exit_with_status(result: "RunResult") -> None:
    for message in (*result.warnings, *result.rejected.values(), *result.problems):
        warn(message)
    if result.problems:
        raise typer.Exit(EXIT_COULD_NOT_RUN)
    if result.rejected or result.wrong_lines:
        raise typer.Exit(EXIT_FILE_REJECTED)
