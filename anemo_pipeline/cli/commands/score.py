import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from anemo_pipeline.cli.app import EXIT_COULD_NOT_RUN, app, warn
from anemo_pipeline.cli.tables import Format, FormatOption, print_rows
from anemo_pipeline.errors import AnemoError

_SITE = "site"
# Only a PHM-layout file is told from the others by its name rather than by its dates.
_VERDICTS = """
    SELECT v.site, v.sensor, v.window_start, v.window_end, v.status,
        round(v.loss_pct, 2) + 0 AS loss_pct, v.provisional, v.reason,
        CASE WHEN w.standalone THEN substr(v.file, length(v.site) + 2) END AS file
    FROM verdicts AS v JOIN windows AS w
        ON v.file = w.file AND v.window_start IS NOT DISTINCT FROM w.window_start
    ORDER BY w.standalone, CASE WHEN w.standalone THEN v.file END, v.window_start, v.sensor"""


@app.command()
def score(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    form: FormatOption = Format.TABLE,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A site.toml. Default: the one beside the first file."),
    ] = None,
) -> None:
    """Print the verdicts for these files as one site, leaving nothing behind."""
    from anemo_pipeline.cli.outcome import exit_with_status
    from anemo_pipeline.cli.progress import progress_bars
    from anemo_pipeline.engine.request import Request
    from anemo_pipeline.engine.run import refresh_folder
    from anemo_pipeline.store.database import query
    from anemo_pipeline.store.folder import DataFolder

    with TemporaryDirectory(prefix="anemo-") as scratch:
        folder = DataFolder(scratch)
        _copy_site(files, settings, folder.raw / _SITE)
        with progress_bars() as progress:
            result = refresh_folder(folder, Request(through="verdicts"), progress)
        verdicts = query(folder, _VERDICTS)
        notes = query(
            folder,
            """SELECT file || ': ' || message FROM files WHERE status = 'ok' AND message IS NOT NULL
            UNION ALL SELECT message FROM ignored_files
            UNION ALL SELECT DISTINCT warning FROM models WHERE warning IS NOT NULL""",
        )
        anything_read = query(folder, "SELECT 1 FROM windows LIMIT 1").rows
    for (note,) in notes.rows:
        warn(note)
    if anything_read:
        # Every column but `file` applies to every record.
        width = None if any(row[-1] for row in verdicts.rows) else -1
        print_rows(verdicts.columns[:width], [row[:width] for row in verdicts.rows], form)
        if not verdicts.rows:
            warn("No anemometer in these files can be compared with another.")
    exit_with_status(result)
    if not anything_read:
        warn("None of these files holds logger data.")
        raise typer.Exit(EXIT_COULD_NOT_RUN)


def _copy_site(files: list[Path], settings: Path | None, site: Path) -> None:
    """Lay the files out as they lie below their common folder, so that baseline/ still counts."""
    from anemo_pipeline.settings import FolderSettings, load_site_settings

    for path in (*files, *([settings] if settings else [])):
        if not path.is_file():
            raise AnemoError(f"{path}: there is no such file.")
    paths = [Path(os.path.abspath(path)) for path in files]  # noqa: PTH100 (links keep their names)
    common = Path(os.path.commonpath([path.parent for path in paths]))
    copies = {site / path.relative_to(common): path for path in paths}
    settings = settings or files[0].parent / "site.toml"
    if settings.is_file():
        # Checked where it lies, so that an error names the user's own file.
        load_site_settings(settings, FolderSettings())
        copies[site / "site.toml"] = settings
    # IEA Task 43 metadata, as in a site's folder. Other JSON is passed over there.
    copies |= {site / path.name: path for path in files[0].parent.glob("*.json") if path.is_file()}
    for copy, original in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)
