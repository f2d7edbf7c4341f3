"""How well the mean survives real stretches taken out: python -m benchmarks.mean ../shared/data

The records are real, and cleaned by Anemo. A case is up to a year of the rows in which the top
height is sound. A quarter is then hidden, and the truth is the mean of monthly means before that.
"""

import argparse
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.methods.handover.budget import Cup
from anemo_pipeline.methods.handover.filling import Filler
from anemo_pipeline.methods.handover.heights import Height
from anemo_pipeline.methods.handover.settings import UncertaintySettings
from anemo_pipeline.methods.handover.summary import Summary
from anemo_pipeline.methods.handover.timeline import Timeline
from anemo_pipeline.record import BoolArray
from anemo_pipeline.store.database import connect
from anemo_pipeline_tests.masts import make_folder
from benchmarks.methods import print_markdown

CHOSEN_ON = ("brightwind-mast", "risoe", "nrel-m5-2016")
HELD_OUT = ("breeze-mast", "mt-tom", "st-marys")
PATTERNS = RANDOM, WINDIEST, ICE, HOLES = "random", "windiest weeks", "ice", "whole mast, random"
_HIDDEN, _MONTH_ROWS = 0.25, 30 * 144
_BRIGHTWIND = Path(__file__).resolve().parents[1] / ".venv" / "brightwind"
# It needs an older pandas, so it runs in a process of its own and is handed plain arrays.
_BY_BRIGHTWIND = """
import sys, brightwind as bw, numpy as np, pandas as pd
for path in sys.argv[1:]:
    case = np.load(path)
    index = pd.DatetimeIndex(case["times"].astype("datetime64[ns]"))
    top, below, vane = (pd.Series(case[n], index, name=n) for n in ("top", "below", "direction"))
    filled = []
    for by_sector in ({}, {"ref_dir": vane}):
        fit = bw.Correl.OrdinaryLeastSquares(below, top, "10min", **by_sector)
        fit.run(show_params=False)
        filled.append(fit.synthesize().iloc[:, 0].reindex(index).fillna(top))
    np.save(path + ".npy", [filled[0], filled[1].fillna(filled[0])])
"""
_RIVALS = ("not filled", "brightwind, least squares", "brightwind, by sector")


@dataclass(frozen=True)
class Case:
    """`speeds` has a column for each height, from the top down."""

    record: str
    pattern: str
    speeds: pd.DataFrame
    direction_deg: pd.Series
    hidden: BoolArray

    def errors_pct(self, top: pd.Series) -> list[float]:
        """Of the mean and of the mean cube."""
        truth = self.speeds.iloc[:, 0]
        return [100 * (_mean_of_months(top**n) / _mean_of_months(truth**n) - 1) for n in (1, 3)]


def _mean_of_months(values: pd.Series) -> float:
    return float(values.groupby(values.index.month).mean().mean())


def combined(data: Path, name: str, cache: Path | None) -> pd.DataFrame:
    kept = cache / f"{name}.combined.pickle" if cache else None
    if kept and kept.is_file():
        return pickle.loads(kept.read_bytes())
    with tempfile.TemporaryDirectory() as root:
        folder = make_folder(root, 'methods = ["sector_ratio"]')
        shutil.copytree(data / name, folder.raw / name, copy_function=shutil.copyfile)
        (folder.raw / name).chmod(0o755)
        refresh_folder(folder)
        with connect(folder) as database:
            rows = database.sql(
                "SELECT time, height_m, speed_m_s, gap, direction_deg FROM combined"
            ).df()
    if kept:
        kept.write_bytes(pickle.dumps(rows))
    return rows


def ice_pattern(rows: pd.DataFrame) -> BoolArray:
    """Where the top cup is iced, in the first year."""
    top = rows[rows["height_m"] == rows["height_m"].max()].sort_values("time")
    return (top["gap"] == "icing").to_numpy(bool)[: 365 * 144]


def cases(name: str, rows: pd.DataFrame, ice: BoolArray, count: int, seed: int) -> Iterator[Case]:
    speeds = rows.pivot_table("speed_m_s", "time", "height_m").iloc[:, ::-1]
    speeds = speeds[speeds.iloc[:, 0].notna() & speeds.iloc[:, 1:].notna().any(axis=1)]
    direction, random = rows.groupby("time")["direction_deg"].first(), np.random.default_rng(seed)
    length = min(365 * 144, int(0.85 * len(speeds)))
    for pattern in PATTERNS:
        for first in np.linspace(0, len(speeds) - length, count).astype(int):
            part = speeds[first : first + length]
            # Only months that count, so that every way of filling is judged on the same ones.
            part = part[
                part.iloc[:, 0].groupby(part.index.month).transform("size") > 0.55 * _MONTH_ROWS
            ]
            hidden = np.zeros(len(part), bool)
            if pattern == ICE:
                # Fitted to the case's length, cut off at a quarter, and after the first case moved.
                hidden = ice[np.arange(len(part)) * len(ice) // len(part)]
                hidden &= hidden.cumsum() <= _HIDDEN * len(part)
                hidden = np.roll(hidden, random.integers(len(part)) if first else 0)
            elif pattern == WINDIEST:
                weekly = part.iloc[:, 0].groupby(np.arange(len(part)) // 1008).transform("mean")
                hidden = (weekly >= weekly.quantile(1 - _HIDDEN)).to_numpy()
            while pattern in (RANDOM, HOLES) and hidden.mean() < _HIDDEN:
                start = random.integers(len(part))
                hidden[start : start + random.integers(144, 21 * 144)] = True
            yield Case(name, pattern, part, direction.reindex(part.index), hidden)


def by_anemo(case: Case) -> list[float]:
    """The two errors, the stated deviation, and the share of rows within two of their own."""
    speeds, times = case.speeds.to_numpy(copy=True), case.speeds.index.to_numpy("datetime64[s]")
    truth = speeds[:, 0].copy()
    speeds[case.hidden, : None if case.pattern == HOLES else 1] = np.nan
    heights = [
        Height(
            height_m,
            (f"{height_m}",),
            own[:, None],
            np.isfinite(own)[:, None],
            np.zeros((len(own), 1)),
        )
        for height_m, own in zip(case.speeds.columns, speeds.T, strict=True)
    ]
    timeline = Timeline(times, np.zeros(len(times), int), 600)
    filler = Filler(timeline, heights, case.direction_deg.to_numpy(), np.zeros(len(times), bool))
    fills = list(filler.fills(0))
    summary = Summary(timeline, heights[0], fills, 50)
    filling, holes, *_ = summary.uncertainty_budget([Cup()], UncertaintySettings())
    found = summary.campaign_summary([])
    true_m_s, true_cube = (_mean_of_months(case.speeds.iloc[:, 0] ** n) for n in (1, 3))
    held = [np.abs(one.speed_m_s - truth[one.rows]) <= 2 * one.uncertainty_m_s for one in fills]
    return [
        100 * (found["mean_m_s"] / true_m_s - 1),
        100 * (found["mean_cube_m3_s3"] / true_cube - 1),
        # The record's own holes are the truth's too, so they count only where more are made.
        (holes if case.pattern == HOLES else filling).uncertainty_pct,
        np.concatenate(held).mean() if held else np.nan,
    ]


def by_rivals(listed: list[Case]) -> Iterator[list[list[float]]]:
    """Brightwind fills from the nearest height. Where that is out, it is given the next, scaled."""
    with tempfile.TemporaryDirectory() as root:
        paths = [f"{root}/{number}.npz" for number in range(len(listed))]
        tops = [case.speeds.iloc[:, 0].mask(case.hidden) for case in listed]
        for path, case, top in zip(paths, listed, tops, strict=True):
            lower = case.speeds.iloc[:, 1:]
            below = (lower * (lower.iloc[:, 0].mean() / lower.mean())).bfill(axis=1).iloc[:, 0]
            times = top.index.to_numpy("datetime64[s]")
            np.savez(path, times=times, top=top, below=below, direction=case.direction_deg)
        environment = os.environ | {"PYTHONPATH": str(_BRIGHTWIND), "MPLBACKEND": "agg"}
        subprocess.run(
            [sys.executable, "-W", "ignore", "-c", _BY_BRIGHTWIND, *paths],
            env=environment,
            check=True,
        )
        for path, case, top in zip(paths, listed, tops, strict=True):
            filled = (pd.Series(one, top.index) for one in np.load(f"{path}.npy"))
            yield [case.errors_pct(one) for one in (top, *filled)]


def _cells(errors: pd.DataFrame) -> list[str]:
    mean, cube = errors.iloc[:, 0].abs(), errors.iloc[:, 1].abs()
    within = ((mean <= 0.5) & (cube <= 2)).sum()
    sizes = (f"{np.sqrt((one**2).mean()):.2f} ({one.max():.2f})" for one in (mean, cube))
    return [*sizes, f"{within} of {len(errors)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the records")
    parser.add_argument("--records", nargs="+", default=[*CHOSEN_ON, *HELD_OUT])
    parser.add_argument("--cases", type=int, default=4, help="on each record, of each pattern")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--no-rivals", action="store_true", help="they take most of the time")
    parser.add_argument("--cache", type=Path, help="a folder for the cleaned records")
    options = parser.parse_args()
    ice = ice_pattern(combined(options.data, "st-marys", options.cache))
    listed = [
        case
        for name in options.records
        for case in cases(
            name, combined(options.data, name, options.cache), ice, options.cases, options.seed
        )
    ]
    found = pd.DataFrame(map(by_anemo, listed), columns=["mean", "cube", "stated", "rows"])
    found = found.assign(record=[c.record for c in listed], pattern=[c.pattern for c in listed])
    filled = found[found["pattern"] != HOLES]
    heads = ["mean, %", "mean cube, %", "within 0.5 and 2 %"]
    rows = [["cases", *heads, "stated, %", "within two deviations", "single rows within two, %"]]
    for name, some in (
        *filled.groupby("record"),
        *found.groupby("pattern"),
        ("all filled", filled),
    ):
        held = f"{(some['mean'].abs() <= 2 * some['stated']).sum()} of {len(some)}"
        rows.append(
            [
                name,
                *_cells(some),
                f"{some['stated'].median():.2f}",
                held,
                f"{100 * some['rows'].mean():.0f}",
            ]
        )
    print("The root mean square error, and in brackets the worst")
    print_markdown(rows)
    if not options.no_rivals:
        errors = np.array(list(by_rivals([listed[place] for place in filled.index])))
        rivals = ([name, *_cells(pd.DataFrame(errors[:, n]))] for n, name in enumerate(_RIVALS))
        print_markdown([["filled by", *heads], ["Anemo", *_cells(filled)], *rivals])


if __name__ == "__main__":
    main()
