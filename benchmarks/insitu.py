"""The in-situ comparison on real pairs: as logged, and with 2 % taken from each primary.

python -m benchmarks.insitu
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.database import query
from anemo_pipeline_tests.masts import make_folder, write_file

_LOSS_PCT = 2
_RESULTS = """
    SELECT "primary", control, any_value(result), max(deviation_m_s)
    FROM insitu GROUP BY ALL ORDER BY ALL"""


@dataclass(frozen=True)
class Campaign:
    """The loss is injected from its middle on."""

    file: str
    primaries: tuple[str, ...]
    first_month: str
    last_month: str


_BRIGHTWIND = "brightwind-mast/demo_data.csv.gz", ("Spd80mN", "Spd60mN", "Spd40mN")
_MT_TOM = "mt-tom/mt-tom.csv.gz", ("Anem24a", "Anem37a")
_CAMPAIGNS = (
    Campaign(*_BRIGHTWIND, "2016-01", "2016-12"),
    Campaign(*_BRIGHTWIND, "2016-09", "2017-04"),
    Campaign(*_BRIGHTWIND, "2017-01", "2017-08"),
    Campaign(*_MT_TOM, "2001-06", "2001-12"),
    Campaign(*_MT_TOM, "2002-02", "2002-12"),
)


def main(data: Annotated[Path, typer.Option()] = Path("../shared/data")) -> None:
    print(f"| months | primary, control | as logged | {_LOSS_PCT} % low |\n|---|---|---|---|")
    for one in _CAMPAIGNS:
        rows = pd.read_csv(data / one.file, index_col=0, parse_dates=True)
        rows = rows.loc[one.first_month : one.last_month]
        worn = rows.copy()
        worn.loc[rows.index[len(rows) // 2] :, rows.columns.str.startswith(one.primaries)] *= (
            1 - _LOSS_PCT / 100
        )
        as_logged, lowered = _results(rows), _results(worn.round(3))
        for pair, result in as_logged.items():
            months = f"{one.first_month} to {one.last_month}"
            print(f"| {months} | {pair} | {result} | {lowered[pair]} |", flush=True)


def _results(rows: pd.DataFrame) -> dict[str, str]:
    """Of each pair, with the largest deviation of any bin in m/s."""
    with tempfile.TemporaryDirectory() as root:
        folder = make_folder(root, 'methods = ["sector_ratio"]')
        write_file(folder, "mast/all.csv", rows)
        refresh_folder(folder)
        return {
            f"{primary}, {control}": f"{result}, {worst:.3f}" if worst else result
            for primary, control, result, worst in query(folder, _RESULTS).rows
        }


if __name__ == "__main__":
    typer.run(main)
