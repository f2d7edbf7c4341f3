"""A simulated mast, and data folders made of it."""

import subprocess
import sys

import numpy as np
import pandas as pd

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.database import connect, query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.tables import SCHEMAS

# The first day of a window.
START = pd.Timestamp("2024-01-03")
CUPS = {"Spd60mN": 60, "Spd60mS": 60, "Spd40mN": 40, "Spd20mN": 20}
# A short baseline and brief training keep a run under a second.
QUICK_SETTINGS = """
methods = ["aann", "paired_difference", "sector_ratio"]
[baseline]
days = 10
[aann.models]
max_iterations = 20
"""


def simulate_mast(days, seed=0, start=START):
    random = np.random.default_rng(seed)
    count = round(days * 144)
    hours = np.arange(count) / 6
    wind = 9 + 3 * np.sin(hours / 7) + random.normal(0, 0.8, count)
    shear = 0.16 + 0.04 * np.cos(hours * np.pi / 12) + random.normal(0, 0.01, count)
    columns = {}
    for name, height in CUPS.items():
        mean = wind * (height / 60) ** shear * random.normal(1, 0.004, count)
        std = mean * random.normal(0.15, 0.01, count)
        columns |= {name: mean, f"{name}Std": std}
        columns |= {f"{name}Max": mean + 2.5 * std, f"{name}Min": mean - 2.5 * std}
    columns["Dir58m"] = (200 + 130 * np.sin(hours / 5) + random.normal(0, 8, count)) % 360
    columns["Dir58mStd"] = random.uniform(4, 12, count)
    columns["T2m"] = 12 + 4 * np.sin(hours * np.pi / 12) + random.normal(0, 0.2, count)
    columns["BattMin"] = random.uniform(12, 13, count)
    times = pd.date_range(start, periods=count, freq="10min", name="Timestamp")
    return pd.DataFrame(columns, index=times).round(3)


def scaled(mast, sensor, factor, first_day, last_day=10_000):
    """With all of a sensor's statistics multiplied, from the start of a day counted from 0."""
    changed = mast.copy()
    rows = changed.index[first_day * 144 : last_day * 144]
    changed.loc[rows, [name for name in mast if name.startswith(sensor)]] *= factor
    return changed.round(3)


def make_folder(root, settings=QUICK_SETTINGS):
    folder = DataFolder(root)
    folder.raw.mkdir(parents=True, exist_ok=True)
    folder.settings_file.write_text(settings)
    return folder


def write_file(folder, file, mast):
    path = folder.raw / file
    path.parent.mkdir(parents=True, exist_ok=True)
    mast.to_csv(path)
    return path


def write_daily(folder, site, mast):
    return [
        write_file(folder, f"{site}/{day}.csv", rows) for day, rows in mast.groupby(mast.index.date)
    ]


def decide(folder, *lines, site="ridge"):
    """Add lines to a site's review file, as by hand."""
    path = folder.root / "review" / f"{site}.csv"
    path.parent.mkdir(exist_ok=True)
    before = path.read_text() if path.exists() else "sensor,start,end,decision,note\n"
    path.write_text(before + "".join(f"{line}\n" for line in lines))
    return path


def score(folder, mast, file="ridge/export.csv"):
    write_file(folder, file, mast)
    assert refresh_folder(folder).problems == []


def rows(folder, sql, *parameters):
    return query(folder, sql, parameters).rows


def column(folder, sql, *parameters):
    return [value for (value,) in rows(folder, sql, *parameters)]


def contents(folder):
    with connect(folder) as database:
        return contents_in(database)


def contents_in(database):
    """The row count and a hash of the rows of every relation but the log of alerts."""
    return {
        name: database.execute(f"SELECT count(*), sum(hash(t)) FROM {name} AS t").fetchall()[0]
        for name in (*SCHEMAS, "flags")
        if not name.startswith("_")
    }


def anemo_command(*arguments):
    return [sys.executable, "-m", "anemo_pipeline", *map(str, arguments)]


def anemo(*arguments, **options):
    """The real command, in a process of its own."""
    return subprocess.run(
        anemo_command(*arguments), capture_output=True, encoding="utf-8", check=False, **options
    )
