import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, EXIT_COULD_NOT_RUN, DataOption, app, warn


@app.command()
def report(data: DataOption = DEFAULT_DATA) -> None:
    """Write the last run's results as HTML, and print where the first page is."""
    from anemo_pipeline.stages.report import refresh_reports
    from anemo_pipeline.store.folder import DataFolder

    reports = refresh_reports(DataFolder(data))
    warn(f"Sites redrawn: {len(reports.redrawn)}.")
    print(reports.index)
    for problem in reports.problems:
        warn(problem)
    if reports.problems:
        raise typer.Exit(EXIT_COULD_NOT_RUN)
