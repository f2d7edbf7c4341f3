from typing import Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, app, warn

_EPISODES = """
    SELECT sensor, kind, strftime(start_time, '%Y-%m-%d %H:%M') AS start,
        coalesce(strftime(end_time, '%Y-%m-%d %H:%M'), 'still lasts') AS "end",
        round(loss_pct, 1) AS loss_pct
    FROM episodes WHERE site = ? AND kind <> 'icing' ORDER BY start_time, sensor"""
_INJECTED = """
    SELECT sensor, kind, strftime(start_time, '%Y-%m-%d %H:%M') AS start, reason
    FROM (FROM episodes UNION ALL BY NAME FROM events)
    WHERE site = ? AND kind <> 'icing' ORDER BY start_time, sensor"""


@app.command()
def demo(
    data: DataOption = DEFAULT_DATA,
    injected: Annotated[
        bool, typer.Option("--injected", help="Add a copy with a worn cup and a turned vane.")
    ] = False,
) -> None:
    """Score a real met mast that comes with Anemo."""
    from anemo_pipeline import sample
    from anemo_pipeline.cli.outcome import exit_with_status, print_health
    from anemo_pipeline.cli.progress import progress_bars
    from anemo_pipeline.cli.tables import print_rows
    from anemo_pipeline.defs.launch import run_refresh
    from anemo_pipeline.store.database import query
    from anemo_pipeline.store.folder import DataFolder

    folder = DataFolder(data)
    folder.check_format()
    sample.copy_into(folder.raw / sample.SITE)
    warn(f"Scoring the brightwind demo mast (MIT licence) in {folder.raw / sample.SITE}")
    if injected:
        sample.inject_into(folder.raw / sample.INJECTED_SITE)
    with progress_bars() as progress:
        result = run_refresh(folder, progress)
    print_health(folder)
    episodes = query(folder, _EPISODES, [sample.SITE])
    print("\nEpisodes, icing aside:")
    print_rows(episodes.columns, episodes.rows)
    if injected:
        findings = query(folder, _INJECTED, [sample.INJECTED_SITE])
        print(f"\n{sample.INJECTED_SITE}: {sample.CAPTION}\nAnemo is not told so, and finds:")
        print_rows(findings.columns, findings.rows)
    warn(f"\nThe report is {folder.reports / 'index.html'}. Next: `anemo review`.")
    exit_with_status(result)
