"""`anemo inspect`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, EXIT_FILE_REJECTED, DataOption, app, warn
from anemo_pipeline.cli.tables import print_rows
from anemo_pipeline.errors import (
    AmbiguousDatesError,
    AnemoError,
    NoRowsError,
    NotLoggerDataError,
    UnreadableFileError,
)

if TYPE_CHECKING:
    from anemo_pipeline.ingest import Reading, SiteFolder

_MAX_NEIGHBOURS = 100
_MAX_NEIGHBOURS_BYTES = 50_000_000


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A logger or SCADA file.")],
    toml: Annotated[bool, typer.Option("--toml", help="Print only the site.toml.")] = False,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Show how a file is read, and print a site.toml to correct it with."""
    from anemo_pipeline.ingest.site_toml import toml_for_reading, toml_for_refusal
    from anemo_pipeline.ingest.source import UnknownColumnsError

    if not file.is_file():
        raise AnemoError(f"{file}: is not a file. Name one logger or SCADA file.")
    file = file.parent.resolve() / file.name
    folder, site = _site_around(file, data)
    try:
        reading = _read(file, folder, site)
    except NotLoggerDataError as error:
        print(error if isinstance(error, NoRowsError) else f"{error} It is ignored.")
        return
    except UnreadableFileError as error:
        warn(str(error))
        if isinstance(error, UnknownColumnsError | AmbiguousDatesError):
            print(toml_for_refusal(getattr(error, "names", ()), site.hints.settings))
        raise typer.Exit(EXIT_FILE_REJECTED) from None
    if not toml:
        _describe(reading)
        print(f"\n# To correct any of this, edit these lines into {folder.name}/site.toml.")
    print(toml_for_reading(reading, site.hints.settings))


def _site_around(file: Path, data: Path) -> tuple[Path, "SiteFolder"]:
    """The file's site below a raw/ folder, or else what lies beside it."""
    from anemo_pipeline.ingest.folder import scan_site, site_from_files
    from anemo_pipeline.settings import load_folder_settings, load_site_settings
    from anemo_pipeline.store.folder import DataFolder

    folder = next((one for one in file.parents if one.parent.name == "raw"), None)
    defaults = load_folder_settings(DataFolder(folder.parents[1] if folder else data).settings_file)
    settings = load_site_settings((folder or file.parent) / "site.toml", defaults).input
    if folder:
        return folder, scan_site(folder, settings)
    return file.parent, site_from_files([file, *sorted(file.parent.glob("*.json"))], settings)


def _read(file: Path, folder: Path, site: "SiteFolder") -> "Reading":
    """With the site's other files in view, where they could settle what this one leaves open."""
    from anemo_pipeline.ingest.rulings import LIKE
    from anemo_pipeline.ingest.site_files import checks_of, read_together

    def read(paths: Iterable[Path]) -> "Reading | UnreadableFileError":
        named = {path.relative_to(folder.parent).as_posix(): path for path in (file, *paths)}
        return read_together(named, site.hints)[next(iter(named))]

    found = read([])
    doubtful = any(one.ruling or LIKE not in one.marks for one in checks_of(found).values())
    if len(site.files) > 1 and (doubtful or isinstance(found, AmbiguousDatesError)):
        found = read(_neighbours(site.files))
    if isinstance(found, UnreadableFileError):
        raise found
    return found


def _neighbours(files: Sequence[Path]) -> Iterator[Path]:
    """The first files, which decide what a column is, and a sample of the rest for its dates."""
    size = 0
    sample = files[:: 1 + len(files) // _MAX_NEIGHBOURS]
    for path in dict.fromkeys([*files[:_MAX_NEIGHBOURS], *sample]):
        if size < _MAX_NEIGHBOURS_BYTES and path.is_file():
            size += path.stat().st_size
            yield path


def _describe(reading: "Reading") -> None:
    from anemo_pipeline.ingest.units import UNITS
    from anemo_pipeline.record import typical_interval_s

    record = reading.record
    first, last = (time.item() for time in record.times[[0, -1]])
    minutes = typical_interval_s(record.times) / 60
    print(f"Format: {reading.format}")
    print(f"Period: {first} to {last}" if reading.dated else "Period: not dated")
    print(f"Rows: {len(record):,}" + (f", every {minutes:g} min" if len(record) > 5 else ""))
    if turbines := dict.fromkeys(sensor.turbine for sensor in record.sensors if sensor.turbine):
        print(f"Turbines: {', '.join(turbines)}")
    for note in reading.notes:
        print(f"Note: {note}")
    print()
    rows = []
    for column in reading.columns:
        assumed = (f"{unit.symbol} (assumed)" for unit in UNITS if column.kind in unit.kinds)
        unit = column.unit or next(assumed, None)
        place = (column.sensor, column.statistic, column.height_m, column.boom)
        rows.append((column.name, column.kind, *place, unit))
    print_rows(("column", "role", "sensor", "statistic", "height_m", "boom", "unit"), rows)
    cups = [sensor for sensor in record.of_kind("anemometer") if sensor.turbine is None]
    if len(cups) > 2 and any(cup.height_m is None for cup in cups):
        print("\nAn anemometer without height_m cannot be compared with the others.")
