"""`anemo export flags` and `anemo export cleaned`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, export_app, warn
from anemo_pipeline.errors import AnemoError

OutputOption = Annotated[
    Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Default: standard output.")
]


class FlagFormat(StrEnum):
    BRIGHTWIND = "brightwind"
    WINDOGRAPHER = "windographer"


class DataFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


@export_app.command()
def flags(
    form: Annotated[FlagFormat, typer.Option("--format")] = FlagFormat.BRIGHTWIND,
    site: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
    output: OutputOption = None,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Write the rows to leave out, as a brightwind cleaning file or a Windographer flag log."""
    from anemo_pipeline.report.exports.flags import export_flags
    from anemo_pipeline.store.folder import DataFolder

    for warning in export_flags(DataFolder(data), site, output, form is FlagFormat.WINDOGRAPHER):
        warn(warning)


@export_app.command()
def cleaned(
    form: Annotated[
        DataFormat | None,
        typer.Option("--format", help="Default: parquet for a .parquet file, else csv."),
    ] = None,
    reconstruct: Annotated[
        bool,
        typer.Option("--reconstruct", help="Fill flagged and blank values from the neighbours."),
    ] = False,
    site: Annotated[str | None, typer.Option(help="Default: all.")] = None,
    output: OutputOption = None,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Write the wind speeds with flagged values left blank."""
    from anemo_pipeline.report.exports.cleaned import export_cleaned
    from anemo_pipeline.store.folder import DataFolder

    named_parquet = output is not None and output.suffix.lower() == ".parquet"
    parquet = form is DataFormat.PARQUET if form else named_parquet
    if parquet and output is None and sys.stdout.isatty():
        raise AnemoError("Parquet is not text. Name a file with --output.")
    export_cleaned(DataFolder(data), site, output, parquet, reconstruct)
