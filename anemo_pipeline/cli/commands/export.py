"""`anemo export`: the flags, the cleaned speeds, and what is handed over with them."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, export_app, warn
from anemo_pipeline.errors import AnemoError

if TYPE_CHECKING:
    from anemo_pipeline.store.folder import DataFolder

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

    for warning in export_flags(
        _up_to_date(data, site), site, output, form is FlagFormat.WINDOGRAPHER
    ):
        warn(warning)


FormOption = Annotated[
    DataFormat | None,
    typer.Option("--format", help="Default: parquet for a .parquet file, else csv."),
]
SitesOption = Annotated[str | None, typer.Option(help="Default: all.")]
ReconstructOption = Annotated[
    bool, typer.Option("--reconstruct", help="Fill flagged and blank values from the neighbours.")
]


@export_app.command()
def cleaned(
    form: FormOption = None,
    reconstruct: ReconstructOption = False,
    site: SitesOption = None,
    output: OutputOption = None,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Write the wind speeds with flagged values left blank."""
    from anemo_pipeline.report.exports.cleaned import export_cleaned

    export_cleaned(_up_to_date(data, site), site, output, _is_parquet(form, output), reconstruct)


@export_app.command()
def combined(
    form: FormOption = None,
    reconstruct: ReconstructOption = False,
    site: SitesOption = None,
    output: OutputOption = None,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Write one wind speed per height and time, from the cups that are sound and unshadowed."""
    relation = "combined_filled" if reconstruct else "combined"
    _export(relation, _NO_HEIGHTS, form, site, output, data)


@export_app.command()
def corrected(
    form: FormOption = None,
    site: SitesOption = None,
    output: OutputOption = None,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Write speeds and directions with a turn, slope, unit, clock or swap undone.

    The list of corrections goes to standard error, and into a file beside the output.
    """
    from anemo_pipeline.store.database import query
    from anemo_pipeline.store.folder import DataFolder

    _export("corrected", "No site has a continuous record.", form, site, output, data)
    for (said,) in query(DataFolder(data), _CORRECTIONS, [site]).rows:
        warn(said)
    if output and output.is_file():
        listed = output.with_name(f"{output.stem}.corrections.csv")
        _export("corrections", _NO_CORRECTIONS, None, site, listed, data)
        warn(f"The list of corrections is {listed}.")


def _add_export(name: str, relation: str, summary: str, if_empty: str) -> None:
    @export_app.command(name, help=summary)
    def command(
        form: FormOption = None,
        site: SitesOption = None,
        output: OutputOption = None,
        data: DataOption = DEFAULT_DATA,
    ) -> None:
        _export(relation, if_empty, form, site, output, data)


def _export(
    relation: str,
    if_empty: str,
    form: DataFormat | None,
    site: str | None,
    output: Path | None,
    data: Path,
) -> None:
    from anemo_pipeline.report.exports.tables import export_relation

    if not export_relation(
        _up_to_date(data, site), relation, site, output, _is_parquet(form, output)
    ):
        warn(if_empty)


def _up_to_date(data: Path, site: str | None) -> "DataFolder":
    """The data folder, with a warning if it has decisions that no run has applied yet."""
    from anemo_pipeline.decisions.site import review_name
    from anemo_pipeline.store.folder import DataFolder
    from anemo_pipeline.store.review_files import unapplied

    folder = DataFolder(data)
    for name in unapplied(folder):
        if site in (None, name):
            warn(f"{review_name(name)} has changed since the last run. `anemo run` applies it.")
    return folder


def _is_parquet(form: DataFormat | None, output: Path | None) -> bool:
    named_parquet = output is not None and output.suffix.lower() == ".parquet"
    parquet = form is DataFormat.PARQUET if form else named_parquet
    if parquet and output is None and sys.stdout.isatty():
        raise AnemoError("Parquet is not text. Name a file with --output.")
    return parquet


_CORRECTIONS = """
    SELECT concat(site, ', ', sensor, ', from ', start_time, ' to ' || end_time, ': ', correction)
    FROM corrections WHERE site = coalesce(?, site) ORDER BY site, start_time, sensor"""
_NO_CORRECTIONS = "There is nothing to correct."
_NO_HEIGHTS = "No mast has an anemometer of known height. `anemo inspect FILE` shows the heights."
_add_export(
    "insitu",
    "insitu",
    "Write the in-situ comparison of each pair of anemometers.",
    "No mast has two anemometers at one height.",
)
_add_export(
    "shadow",
    "tower_shadow",
    "Write the sectors in which each cup is in the mast's shadow.",
    "No shadow was found. It shows only with a vane, and cups on different sides of the mast.",
)
_add_export(
    "summary",
    "campaign_summary",
    "Write each height's recovery, its mean speed and the uncertainty of that.",
    _NO_HEIGHTS,
)
_add_export(
    "bins", "monthly_bins", "Write each month by direction, speed, hour and day.", _NO_HEIGHTS
)
_add_export("monthly", "monthly_summary", "Write each height's months.", _NO_HEIGHTS)
_add_export(
    "steps", "mean_steps", "Write the way from each logged mean to the final one.", _NO_HEIGHTS
)
_add_export(
    "uncertainty", "uncertainty_budget", "Write each mean's uncertainty, line by line.", _NO_HEIGHTS
)
_add_export(
    "exclusions",
    "exclusions",
    "Write every exclusion, with its reason and who made it.",
    "Nothing is excluded.",
)
_add_export(
    "corrections",
    "corrections",
    "Write the list of what `export corrected` undoes.",
    _NO_CORRECTIONS,
)
