from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.methods.diagnosis.detector import detected
from anemo_pipeline.methods.diagnosis.state import State
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.ensemble.scoring import Models
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.stages.report import page_name, refresh_reports
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.tables.window_values import read_figures, window_starts
from anemo_pipeline_tests.ingest.layouts import nrg_sdr
from anemo_pipeline_tests.masts import (
    CUPS,
    anemo,
    decide,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_file,
)
from anemo_pipeline_tests.release import REVIEW_COMMIT, Release

SETTINGS = """
methods = ["sector_ratio"]
baseline = { days = 20 }
replaced = [{ sensor = "Spd60mN", time = 2024-02-04T00:00:00 }]
"""


def test_a_mast_without_a_vane_keeps_its_models_through_the_store(tmp_path):
    mast = simulate_mast(45).drop(columns=["Dir58m", "Dir58mStd"])
    mast = scaled(scaled(mast, "Spd60mN", 0.95, 22, 32), "Spd60mN", 1.04, 32)
    folder = make_folder(tmp_path, SETTINGS)
    write_file(folder, "ridge/all.csv", mast)
    refresh_folder(folder)
    found = rows(folder, "SELECT sensor, start_time::TEXT, end_time::TEXT, loss_pct FROM episodes")
    assert found == [
        ("Spd60mN", "2024-01-25 00:00:00", "2024-02-04 00:00:00", pytest.approx(5, abs=0.3))
    ]


@pytest.mark.parametrize(
    ("header", "kind"),
    [({"slope": 0.765 * 0.98}, "calibration_changed"), ({"serial": "SN:7"}, "sensor_replaced")],
)
def test_a_change_in_the_header_is_an_event(tmp_path, header, kind):
    mast = scaled(simulate_mast(30), "Spd60mN", 0.98, 20)
    names = {"Spd60mN": "Spd80mN", "Spd60mS": "Spd80mS", "Spd40mN": "Spd60mN", "Dir58m": "Dir78mS"}
    mast = mast.rename(columns=names)
    folder = make_folder(tmp_path, 'methods = ["sector_ratio"]\nbaseline = { days = 15 }')
    (folder.raw / "ridge").mkdir()
    (folder.raw / "ridge/a.txt").write_text(nrg_sdr(mast[: 20 * 144]))
    (folder.raw / "ridge/b.txt").write_text(nrg_sdr(mast[20 * 144 :], **header))
    refresh_folder(folder)
    found = rows(folder, "SELECT sensor, kind, start_time::DATE::TEXT, size FROM events")
    assert found == [("CH1Avg", kind, "2024-01-23", pytest.approx(-2, abs=0.1))]
    undone = rows(folder, "SELECT sensor FROM corrections")
    assert undone == ([] if kind == "sensor_replaced" else [("CH1Avg",)])
    accused = rows(folder, "SELECT sensor FROM episodes")
    assert accused == ([] if kind == "sensor_replaced" else [("CH1Avg",)])


def test_night_by_night_equals_a_backfill_through_an_event_and_a_fault(tmp_path):
    mast = scaled(scaled(simulate_mast(43), "Spd40mN", 3.6, 22), "Spd60mS", 0.96, 28)
    settings = 'methods = ["sector_ratio"]\nbaseline = { days = 15 }'
    nightly, whole = (make_folder(tmp_path / name, settings) for name in ("nightly", "whole"))
    for first, last in pairwise((0, 21, 24, 31, 36, 43)):
        for folder in (whole, nightly):
            write_file(folder, f"ridge/{first:02}.csv", mast[first * 144 : last * 144])
        refresh_folder(nightly)
    refresh_folder(whole)
    assert rows(whole, "SELECT kind FROM events WHERE sensor = 'Spd40mN'") == [("unit_changed",)]
    for relation in ("verdicts", "episodes", "events", "sensor_health"):
        sql = f"FROM {relation} ORDER BY ALL"
        assert rows(nightly, sql) == rows(whole, sql) != []


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    """A step and a worn bearing, in light winds too, with both members on."""
    mast = simulate_mast(60)
    for cup in CUPS:
        mast[mast.filter(like=cup).columns] *= 0.5
    mast = scaled(mast, "Spd60mS", 0.97, 26, 47)
    mast.loc["2024-02-07":, "Spd40mN"] = (mast["Spd40mN"] ** 2 - 1.2**2).clip(lower=0) ** 0.5
    folder = make_folder(
        tmp_path_factory.mktemp("worn"), 'methods = ["ensemble"]\nbaseline.days = 15'
    )
    write_file(folder, "ridge/all.csv", mast.round(3))
    assert refresh_folder(folder).problems == []
    return folder


def test_the_manuals_query_gives_each_episodes_loss(worn):
    page = (Path(__file__).parents[3] / "docs" / "model.md").read_text("utf-8")
    found = rows(worn, page.split("```sql")[1].split("```")[0])
    assert sorted(sensor for _, sensor, *_ in found) == ["Spd40mN", "Spd60mS"]
    for *_, stated, worked_out in found:
        assert worked_out == pytest.approx(stated, abs=0.03)


def test_the_blend_and_its_weights_are_stored(worn):
    weights = "SELECT model, avg(weight) FROM model_weights WHERE method = 'ensemble' GROUP BY ALL"
    shares = dict(rows(worn, weights))
    assert set(shares) == {"sector_ratio", "masked_aann"}
    assert sum(shares.values()) == pytest.approx(1)
    mixed = """SELECT max(abs(reconstructed_m_s - mixed)) FROM weighted_residuals JOIN (
        SELECT method, sensor, time, sum(expected_m_s * weight) AS mixed FROM model_residuals
        WHERE method = 'ensemble' GROUP BY ALL) USING (method, sensor, time)"""
    assert rows(worn, mixed)[0][0] < 0.06


def test_the_detector_finds_the_same_in_the_stored_figures_alone(worn):
    figures = "FROM figures_of_merit WHERE method = 'ensemble' ORDER BY window_start"
    with connect(worn) as connection:
        table = connection.sql(figures).to_arrow_table()
    starts, found = window_starts(table), read_figures(table)
    sums = [
        WindowSums.of_figures(
            start, [one for at, one in zip(starts, found, strict=True) if at == start]
        )
        for start in np.unique(starts)
    ]
    site, _ = read_site(worn.raw / "ridge", load_folder_settings(worn.settings_file))
    sensors = {one.name: one for one in site.window(site.slots[0]).info.sensors}
    state = State(Models(Regression(sensors)))
    for count in range(3, len(sums) + 1):
        state, _ = detected(replace(state, sums=sums[:count]), site.rules)
    stored = rows(worn, "SELECT sensor, start_time FROM episodes ORDER BY ALL")
    assert sorted((one.sensor, one.start.item()) for one in state.findings) == stored


def test_bearings_follow_the_stall_speed_and_the_page_draws_them(worn):
    months = """SELECT month(month), stall_speed_m_s, stall_speed_low_m_s FROM bearings
        WHERE sensor = ? ORDER BY month"""
    (_, _, sound), (february, stall, low), *_ = rows(worn, months, "Spd40mN")
    assert (sound, february, stall) == (0, 2, pytest.approx(1.15, abs=0.15))
    assert 0.5 < low < stall
    assert {low for *_, low in rows(worn, months, "Spd60mN")} == {0}
    assert refresh_reports(worn).problems == []
    assert "Stall speed by month" in (worn.reports / page_name(worn, "ridge")).read_text("utf-8")


def test_a_folder_of_format_2_keeps_its_decisions_and_sends_no_alert_twice(tmp_path):
    folder = make_folder(tmp_path / "data", 'methods = ["sector_ratio"]\nbaseline.days = 10')
    write_file(
        folder,
        "ridge/all.csv",
        scaled(scaled(simulate_mast(35), "Spd60mS", 0.96, 20), "Spd20mN", 3.6, 27),
    )
    decide(folder, "Spd40mN,2024-01-14,2024-01-15,exclude,visit")
    done = Release(tmp_path / "release", REVIEW_COMMIT).anemo("run", "--data", folder.root)
    assert done.returncode == 0, done.stderr
    kept = [
        "SELECT sensor, start_time, end_time, decision, note FROM decisions",
        "SELECT sensor, reason, count(*) FROM flags GROUP BY ALL",
    ]
    kept.append("SELECT kind, message FROM alerts")
    before = [rows(folder, f"{sql} ORDER BY ALL") for sql in kept]
    relations = "SELECT table_name, column_name FROM duckdb_columns WHERE table_name[1] <> '_'"
    released = set(rows(folder, relations))
    assert anemo("run", "--data", folder.root).returncode == 0
    assert [rows(folder, f"{sql} ORDER BY ALL") for sql in kept] == before
    ((_, told),) = before[-1]
    assert "Spd60mS" in told
    assert released <= set(rows(folder, relations))
