from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, EXIT_NEEDS_ATTENTION, DataOption, app
from anemo_pipeline.cli.tables import Format, FormatOption, print_rows

_COLUMNS = ("site", "channel", "trouble", "since", "reason")
# A site's line then fits in a terminal of 120 columns.
_LONGEST_LINE = 80


@app.command()
def status(
    data: DataOption = DEFAULT_DATA,
    each: Annotated[
        bool, typer.Option("--all", help="List every trouble, with its reason.")
    ] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Print what needs attention as of the last run, worst first. Exits with 1 if anything does."""
    from textwrap import shorten

    from anemo_pipeline.report.attention import MOST_SITES, attention
    from anemo_pipeline.store.database import connect
    from anemo_pipeline.store.folder import DataFolder

    with connect(DataFolder(data)) as connection:
        now = attention(connection)
    if form is Format.TABLE:
        print(now.headline)
    if form is not Format.TABLE or (each and now.rows):
        print_rows(_COLUMNS, [[row[name] for name in _COLUMNS] for row in now.rows], form)
    elif sites := now.sites:
        lines = [
            (one.site, one.since and one.since.date(), shorten(one.troubles, _LONGEST_LINE))
            for one in sites[:MOST_SITES]
        ]
        print_rows(("site", "since", "trouble"), lines)
        more = f"{len(sites) - len(lines)} more. " * (len(sites) > len(lines))
        print(f"{more}`anemo status --all` lists every trouble, with its reason.")
    if now.rows:
        raise typer.Exit(EXIT_NEEDS_ATTENTION)
