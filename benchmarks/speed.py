"""How fast Anemo is, beside what one would otherwise use. See docs/performance.md."""

import tempfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import corpus, fleet, real_mast, release


class Workload(StrEnum):
    CORPUS = "corpus"
    PARTS = "parts"
    RELEASE = "release"
    MAST = "mast"
    FLEET = "fleet"


def main(
    workloads: Annotated[list[Workload] | None, typer.Argument(help="Default: all.")] = None,
    repeats: Annotated[int, typer.Option(help="Paired runs behind each median.")] = 3,
    load_repeats: Annotated[int, typer.Option(help="The same for first loads.")] = 3,
    share: Annotated[float, typer.Option(help="Shrinks the corpus and the fleets.")] = 1.0,
    fleet_settings: Annotated[str, typer.Option(help="The fleets' anemo.toml.")] = "",
    mast: Annotated[Path, typer.Option(help="The brightwind demo mast.")] = Path(
        "../shared/data/brightwind-mast/demo_data.csv.gz"
    ),
) -> None:
    chosen = workloads or list(Workload)
    print("| measure | seconds | CPU seconds | peak MB | |\n|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory(prefix="anemo-benchmark-") as root:
        if Workload.CORPUS in chosen:
            corpus.run(Path(root), load_repeats, share)
        if Workload.PARTS in chosen:
            corpus.run_parts(Path(root), load_repeats, share)
        if Workload.RELEASE in chosen:
            release.run(Path(root), repeats, load_repeats)
        if Workload.MAST in chosen and mast.is_file():
            real_mast.run(Path(root), load_repeats, mast)
        elif Workload.MAST in chosen:
            typer.echo(f"{mast} is not there, so the real mast is left out.", err=True)
        if Workload.FLEET in chosen:
            fleet.run(Path(root), repeats, load_repeats, share, fleet_settings)


if __name__ == "__main__":
    typer.run(main)
