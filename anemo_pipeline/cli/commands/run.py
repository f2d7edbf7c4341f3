import json
from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, app


@app.command()
def run(
    data: DataOption = DEFAULT_DATA,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print only what was recomputed and rejected.")
    ] = False,
) -> None:
    """Score what is new or changed, and print sensor health."""
    from anemo_pipeline.cli.outcome import exit_with_status, print_health
    from anemo_pipeline.cli.progress import progress_bars
    from anemo_pipeline.defs.launch import run_refresh
    from anemo_pipeline.store.folder import DataFolder

    folder = DataFolder(data)
    with progress_bars() as progress:
        result = run_refresh(folder, progress)
    if as_json:
        print(json.dumps({"recomputed": result.counts(), "rejected": sorted(result.rejected)}))
    else:
        print_health(folder)
    exit_with_status(result)
