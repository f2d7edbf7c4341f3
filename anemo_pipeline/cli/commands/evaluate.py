"""`anemo evaluate`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from anemo_pipeline.cli.app import (
    DEFAULT_DATA,
    EXIT_COULD_NOT_RUN,
    EXIT_FILE_REJECTED,
    DataOption,
    app,
    warn,
)
from anemo_pipeline.cli.tables import Format, FormatOption, print_rows
from anemo_pipeline.errors import AnemoError

if TYPE_CHECKING:
    from anemo_pipeline.evaluation.studies import Evaluation

_COLUMNS = ("site", "study", "method", "test", "sensor", "measure", "value", "count")


class PartChoice(StrEnum):
    TUNING = "tuning"
    REPORT = "report"
    ALL = "all"


@app.command()
def evaluate(
    site: Annotated[str | None, typer.Option(help="One site, in place of all.")] = None,
    part: Annotated[
        PartChoice,
        typer.Option(help="Of the record after the baseline: first half, second half, or all."),
    ] = PartChoice.ALL,
    cases: Annotated[
        int, typer.Option(min=1, help="Faults of each type, and half as many events.")
    ] = 6,
    days: Annotated[int, typer.Option(min=10, max=3650, help="How long a fault lasts.")] = 30,
    seed: Annotated[
        int, typer.Option(min=0, max=2**31, help="Draws sensors, onsets and sizes.")
    ] = 0,
    events: Annotated[
        bool, typer.Option(help="Also try lasting wear, and events such as a turned vane.")
    ] = True,
    cleaning_file: Annotated[
        Path | None,
        typer.Option(help="A brightwind cleaning file, if not the one in the site's folder."),
    ] = None,
    farm_models: Annotated[
        bool,
        typer.Option("--farm-models", help="Also compare the models of Zhou et al. Takes minutes."),
    ] = False,
    form: FormatOption = Format.TABLE,
    data: DataOption = DEFAULT_DATA,
) -> None:
    """Put known faults into a site's record, and show what each method detects.

    A simulated challenge is scored against its truth instead. No file is changed or written.
    """
    from rich.console import Console
    from rich.progress import Progress

    from anemo_pipeline.evaluation.data_folder import choose_sites, evaluate_site
    from anemo_pipeline.evaluation.healthy_record import Part
    from anemo_pipeline.evaluation.studies import Plan
    from anemo_pipeline.store.folder import DataFolder

    folder = DataFolder(data)
    names = choose_sites(folder, site)
    if cleaning_file and len(names) > 1:
        raise AnemoError(f"{cleaning_file}: name the site that it belongs to with --site.")
    evaluations, any_rejected = {}, False
    console = Console(stderr=True)
    for name in names:
        warn(f"{name}: reading the files and fitting the models.")
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Evaluating", total=None)
            evaluation, rejected = evaluate_site(
                folder,
                name,
                Plan(Part(part.value), cases, seed, days, events=events),
                cleaning_file=cleaning_file,
                farm_models=farm_models,
                track=partial(bar.track, task_id=task),
                warn=warn,
            )
        for message in rejected:
            warn(message)
        any_rejected |= bool(rejected)
        if any(evaluation.studies.values()):
            evaluations[name] = evaluation
    if not evaluations:
        raise typer.Exit(EXIT_COULD_NOT_RUN)
    if form is Format.TABLE:
        _print_for_people(evaluations)
    else:
        _print_for_programs(evaluations, form)
    if any_rejected:
        raise typer.Exit(EXIT_FILE_REJECTED)


def _print_for_people(evaluations: "dict[str, Evaluation]") -> None:
    from anemo_pipeline.evaluation.tables import lay_out

    for name, evaluation in evaluations.items():
        print(f"Site {name}", *evaluation.notes, sep="\n")
        for study, measurements in evaluation.studies.items():
            for table in lay_out(study, measurements):
                print(f"\n{table.title}")
                print_rows(table.columns, table.rows)
        if evaluation.conclusion:
            print(f"\nWhat {name} can detect", *evaluation.conclusion, "", sep="\n")


def _print_for_programs(evaluations: "dict[str, Evaluation]", form: Format) -> None:
    rows: list[tuple[Any, ...]] = [
        (name, study.value, m.method, m.test, m.sensor, m.measure, m.value, m.count)
        for name, evaluation in evaluations.items()
        for study, measurements in evaluation.studies.items()
        for m in measurements
    ]
    print_rows(_COLUMNS, rows, form)
    for name, evaluation in evaluations.items():
        if evaluation.conclusion:
            warn(f"{name}: {' '.join(evaluation.conclusion)}")
