"""`anemo export phm`."""

from enum import StrEnum
from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, EXIT_FILE_REJECTED, DataOption, export_app, warn


class Entry(StrEnum):
    SIEGEL = "siegel"
    SUN = "sun"
    CASSITY = "cassity"
    VERDICT = "verdict"


@export_app.command()
def phm(
    method: Annotated[Entry, typer.Option(help="Whose answers to write.")] = Entry.VERDICT,
    site: Annotated[str | None, typer.Option(help="Needed if several hold such files.")] = None,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Write the PHM 2011 challenge's codes, one a line: paired files, then shear files.

    A file that was rejected or has too little data is written as 0, and named on stderr.
    """
    from anemo_pipeline.evaluation.challenge.submission import submission
    from anemo_pipeline.store.folder import DataFolder

    made = submission(DataFolder(data), method.value, site)
    for code in made.codes:
        print(code)
    for warning in made.warnings:
        warn(warning)
    if made.has_rejected_files:
        raise typer.Exit(EXIT_FILE_REJECTED)
