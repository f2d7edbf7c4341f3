"""Each event is made in a simulated mast, and the corrected series is held against the original."""

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.database import query
from anemo_pipeline_tests.masts import (
    anemo,
    column,
    decide,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_file,
)
from anemo_pipeline_tests.report.test_handover import LEES, shadowed_mast

SETTINGS = 'methods = ["sector_ratio"]\n[baseline]\ndays = 25\n'
ONSET = pd.Timestamp("2024-02-04")
TRUTH = shadowed_mast(50)


def changed(kind):
    mast = TRUTH.copy()
    lower, upper = (list(mast.filter(like=name)) for name in ("Spd20mN", "Spd40mN"))
    match kind:
        case "vane_turned":
            mast.loc[ONSET:, "Dir58m"] = (mast["Dir58m"] + 60) % 360
        case "unit_changed":
            mast = scaled(mast, "Spd60mS", 1 / 1.944, 32)
        case "calibration_changed":
            mast = scaled(mast, "Spd60mN", 1.05, 32)
        case "clock_offset":
            mast.loc[ONSET:, lower] = mast[lower].shift(6)
        case "channels_swapped":
            mast.loc[ONSET:, lower + upper] = mast.loc[ONSET:, upper + lower].to_numpy()
    return mast


TOLERANCES = {
    "vane_turned": 3,
    "unit_changed": 0.003,
    "calibration_changed": 0.05,
    "clock_offset": 0,
    "channels_swapped": 0,
}


@pytest.fixture(scope="module")
def mixed_up(tmp_path_factory):
    folder = make_folder(tmp_path_factory.mktemp("corrected"), SETTINGS)
    for kind in TOLERANCES:
        write_file(folder, f"{kind}/all.csv", changed(kind))
    decide(folder, "Spd20mN,2024-02-10,2024-02-11,exclude,", site="clock_offset")
    confirmed = "Spd60mN,2024-02-04,,confirm,[calibration_changed]"
    decide(folder, confirmed, site="calibration_changed")
    write_file(folder, "worn/all.csv", scaled(TRUTH, "Spd60mN", 0.95, 32))
    assert refresh_folder(folder).problems == []
    return folder


def test_step_that_nobody_has_confirmed_stays_flagged_and_blank(mixed_up):
    assert column(mixed_up, "SELECT kind FROM events WHERE site = 'worn'") == [
        "calibration_changed"
    ]
    assert rows(mixed_up, "FROM corrections WHERE site = 'worn'") == []
    late = """SELECT DISTINCT value, flag FROM corrected
        WHERE site = 'worn' AND sensor = 'Spd60mN' AND time >= '2024-02-05'"""
    assert rows(mixed_up, late) == [(None, "degraded")]


@pytest.mark.parametrize("kind", TOLERANCES)
def test_event_is_undone(mixed_up, kind):
    assert set(column(mixed_up, "SELECT kind FROM corrections WHERE site = ?", kind)) == {kind}
    found = pd.DataFrame(query(mixed_up, "FROM corrected WHERE site = ?", [kind]).records())
    values = found.pivot(index="time", columns="sensor", values="value")
    errors = ((values - TRUTH[values.columns] + 180) % 360 - 180).abs()
    # The onset is known to a few hours.
    errors = errors[abs(errors.index - ONSET) > pd.Timedelta(hours=12)]
    assert errors.max().max() <= TOLERANCES[kind] + 1e-9
    assert values.isna().sum().sum() <= (144 + 12 if kind == "clock_offset" else 0)
    assert set(found["correction"].dropna()) == {kind}
    assert found.query("flag == 'excluded'")["value"].isna().all()


def test_shadow_is_judged_by_the_direction_before_a_turn(mixed_up):
    sectors = "SELECT sensor, from_deg, to_deg FROM tower_shadow WHERE site = 'vane_turned'"
    assert {sensor: (low, high) for sensor, low, high in rows(mixed_up, sectors)} == LEES
    late = """SELECT direction_deg FROM combined
        WHERE site = 'vane_turned' AND height_m = 60 AND time >= '2024-02-06' ORDER BY time"""
    errors = (column(mixed_up, late) - TRUTH.loc["2024-02-06":, "Dir58m"] + 180) % 360 - 180
    assert np.abs(errors).max() <= 3


def test_export_comes_with_its_list(mixed_up, tmp_path):
    options = "--site", "unit_changed", "--data", mixed_up.root, "--output", tmp_path / "a.parquet"
    assert "Divided by 0.514" in anemo("export", "corrected", *options).stderr
    assert len(pd.read_parquet(tmp_path / "a.parquet")) == 5 * len(TRUTH)
    assert pd.read_csv(tmp_path / "a.corrections.csv")["sensor"].tolist() == ["Spd60mS"]


@pytest.mark.parametrize("seed", [11, 12, 13])
def test_turn_that_may_be_the_other_vanes_is_not_undone(tmp_path, seed):
    """The cups cast no shadows, and the turn comes in a gap, so nothing tells which vane it was."""
    mast, random = simulate_mast(50, seed), np.random.default_rng(seed)
    mast["Dir58m"] = random.normal(0, 15, len(mast)).cumsum() % 360
    mast["Dir38m"] = (mast["Dir58m"] + random.normal(0, 2, len(mast))) % 360
    mast = mast.drop(mast.loc["2024-02-03"].index)
    mast.loc[ONSET:, "Dir58m"] = (mast["Dir58m"] + 60) % 360
    folder = make_folder(tmp_path, SETTINGS)
    write_file(folder, "ridge/all.csv", mast.round(3))
    assert refresh_folder(folder).problems == []
    (named,) = rows(folder, "SELECT sensor, other_sensor FROM events")
    assert set(named) == {"Dir38m", "Dir58m"}
    assert rows(folder, "FROM corrections") == []


def test_dismissed_turn_is_neither_flagged_nor_undone(tmp_path):
    folder = make_folder(tmp_path, SETTINGS)
    write_file(folder, "ridge/all.csv", changed("vane_turned"))
    decide(folder, "Dir58m,2024-02-04,,keep,[vane_turned]")
    assert refresh_folder(folder).problems == []
    assert rows(folder, "SELECT kind, dismissed FROM events") == [("vane_turned", True)]
    assert column(folder, "SELECT sensor FROM sensor_health WHERE dismissed") == ["Dir58m"]
    assert rows(folder, "FROM corrections") == rows(folder, "FROM flags") == []
