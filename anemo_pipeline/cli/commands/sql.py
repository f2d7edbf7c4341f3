from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, app
from anemo_pipeline.cli.tables import Format, FormatOption, print_rows


@app.command()
def sql(
    statement: Annotated[str, typer.Argument(metavar="QUERY")],
    data: DataOption = DEFAULT_DATA,
    form: FormatOption = Format.TABLE,
) -> None:
    """Query the results, read-only."""
    from anemo_pipeline.store.database import query
    from anemo_pipeline.store.folder import DataFolder

    answer = query(DataFolder(data), statement)
    print_rows(answer.columns, answer.rows, form)
