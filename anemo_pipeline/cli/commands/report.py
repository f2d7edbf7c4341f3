from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, EXIT_COULD_NOT_RUN, DataOption, app, warn
from anemo_pipeline.errors import AnemoError


@app.command()
def report(
    data: DataOption = DEFAULT_DATA,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="Write this month's report for a client.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="With --month. Default: all.")] = None,
) -> None:
    """Write the last run's results as HTML, and print where the first page is."""
    from anemo_pipeline.stages.report import refresh_reports
    from anemo_pipeline.store.folder import DataFolder

    if month is not None:
        from anemo_pipeline.report.monthly.month import month_named
        from anemo_pipeline.report.monthly.page import write_monthly_reports

        print(*write_monthly_reports(DataFolder(data), month_named(month), site), sep="\n")
        return
    if site is not None:
        raise AnemoError("--site chooses whose monthly report is written. Give --month too.")
    reports = refresh_reports(DataFolder(data))
    warn(f"Sites redrawn: {len(reports.redrawn)}.")
    print(reports.index)
    for problem in reports.problems:
        warn(problem)
    if reports.problems:
        raise typer.Exit(EXIT_COULD_NOT_RUN)
