"""What the commands share: the application, its options, and messages on stderr."""

from pathlib import Path
from typing import Annotated

import typer

EXIT_FILE_REJECTED = EXIT_NEEDS_ATTENTION = 1
EXIT_COULD_NOT_RUN = 2

app = typer.Typer(
    help="Find the anemometer that is bad, since when, and by how much.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
export_app = typer.Typer(help="Write results for other tools.", no_args_is_help=True)
app.add_typer(export_app, name="export")

DataOption = Annotated[
    Path, typer.Option("--data", envvar="ANEMO_DATA_DIR", metavar="DIR", help="The data folder.")
]
DEFAULT_DATA = Path("data")


def warn(message: str) -> None:
    typer.echo(message, err=True)
