"""Simulated sites with known faults."""

import numpy as np
import pandas as pd

from anemo_pipeline_tests.masts import scaled, simulate_mast

SETTINGS = """
methods = ["paired_difference", "sector_ratio"]
quiet_after_days = 0
[baseline]
days = 10
"""
ODD_SITE = "=it's & [odd]"
SCRIPT = "<script>alert(1)</script>"
FORMULA = "=1+1"
WORN_FROM = pd.Timestamp("2024-01-23")
DEAD_FROM = pd.Timestamp("2024-02-03 12:00")


def worn_mast():
    """35 days, less two. Spd60mS reads 5 % low from WORN_FROM; Spd20mN is dead from DEAD_FROM."""
    mast = scaled(simulate_mast(35), "Spd60mS", 0.95, 20)
    mast.loc[DEAD_FROM:, [name for name in mast if name.startswith("Spd20mN")]] = 0.0
    return mast.drop(mast.loc["2024-01-15":"2024-01-16"].index)


def odd_mast():
    """With its site.toml. The anemometers named SCRIPT and FORMULA have faults."""
    mast = scaled(simulate_mast(20, seed=1), "Spd60mS", 0.96, 10)
    mast.loc["2024-01-21":, "Spd20mN"] = 0.0
    names = {"Spd60mS": (SCRIPT, 60), "Spd20mN": (FORMULA, 20)}
    columns = [name for name in mast if name in names or not name.startswith(tuple(names))]
    described = "".join(
        f'"{name}" = {{kind = "anemometer", statistic = "mean", height_m = {height}}}\n'
        for name, height in names.values()
    )
    renamed = mast[columns].rename(columns={old: new for old, (new, _) in names.items()})
    return renamed, f"[input.columns]\n{described}"


def farm(turbines, days):
    """T001 reads 10 % low in the last five days."""
    random = np.random.default_rng(0)
    mast = simulate_mast(days)
    parts = []
    for number in range(1, turbines + 1):
        wind = mast["Spd60mN"] * random.normal(1, 0.01, len(mast))
        read = wind * np.where((number == 1) & (np.arange(len(mast)) >= (days - 5) * 144), 0.9, 1)
        columns = {"wind_speed": read, "power": np.minimum(wind**3, 2000)}
        parts.append(pd.DataFrame({"turbine": f"T{number:03}", **columns}))
    return pd.concat(parts).round(2)
