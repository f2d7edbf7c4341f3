"""How often values overrule a true name, and how often they catch a false one, on real records.

python -m benchmarks.columns ../shared/data
"""

import sys
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from anemo_pipeline.ingest import ReadHints, read_file, rulings
from anemo_pipeline.ingest.columns import behaviour

RECORDS = (
    "breeze-mast/winddata.csv.gz",
    "brightwind-mast/demo_data.csv.gz",
    "mt-tom/mt-tom.csv.gz",
    "risoe/risoe.csv.gz",
    *(f"nrel-m5/{year}.csv.gz" for year in range(2012, 2016)),
    "la-haute-borne/scada-2014.csv.gz",
    "sdwpf/turbines-49-72.csv.gz",
)
SOUND = ["Spd80mN", "Spd60mN", "Dir78mS", "T2m"]
STAND_INS = {
    "Spd50m": ("BattMin", "P2m", "RH2m", "Dir38mS", "T2m"),
    "Dir50m": ("BattMin", "P2m", "RH2m", "Spd40mN", "T2m"),
    "T50m": ("BattMin", "P2m", "RH2m", "Spd40mN", "Dir38mS"),
}


def marks_by_column(content: bytes) -> dict[str, str]:
    """For every day of the record, not only the first."""
    with (
        patch.object(behaviour, "DECIDING_DAYS", None),
        patch.object(rulings, "DECIDING_DAYS", None),
    ):
        checks = read_file(content, "site/all.csv", ReadHints()).checks
    return {column: check.marks for column, check in checks.items()}


def left_out_pct(marks: str, days: int) -> float:
    """Of the records of that length that start on each day in turn."""
    starts = range(max(len(marks) - days, 0) + 1)
    return 100 * sum(bool(rulings.ruling_of(marks[n : n + days])) for n in starts) / len(starts)


def figures(marks: str) -> str:
    return f"{left_out_pct(marks, 1):.1f}, {left_out_pct(marks, 30):.1f}"


def main(data: Path) -> None:
    print("record, column: % of starts left out after 1 day, and after 30")
    for record in RECORDS:
        for column, marks in marks_by_column((data / record).read_bytes()).items():
            if left_out_pct(marks, 1):
                print(f"{record}, {column}: {figures(marks)}")
    mast = pd.read_csv(data / RECORDS[1], index_col=0)[: 365 * 144]
    for name, sources in STAND_INS.items():
        for source in sources:
            content = mast[SOUND].assign(**{name: mast[source]}).to_csv().encode()
            marks = marks_by_column(content).get(name.lower(), "")
            print(f"{source} as {name}: {figures(marks)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
