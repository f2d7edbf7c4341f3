"""`anemo simulate phm`."""

from pathlib import Path
from typing import Annotated

import typer

from anemo_pipeline.cli.app import app, warn

simulate_app = typer.Typer(help="Make simulated data with known faults.", no_args_is_help=True)
app.add_typer(simulate_app, name="simulate")


@simulate_app.command()
def phm(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The data folder to make.")],
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
    paired_files: Annotated[int, typer.Option(min=0, help="How many paired test files.")] = 420,
    shear_files: Annotated[int, typer.Option(min=0, help="How many shear test files.")] = 255,
) -> None:
    """Simulate the PHM 2011 data challenge. The answers go into DIR/truth.csv."""
    from anemo_pipeline.evaluation.challenge import write_corpus

    count = write_corpus(folder, seed, paired_files, shear_files)
    warn(f'Wrote {count} simulated files and their answers. Next: anemo run --data "{folder}"')
