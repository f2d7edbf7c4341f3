from itertools import pairwise

import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline_tests.ingest.layouts import nrg_sdr
from anemo_pipeline_tests.masts import make_folder, rows, scaled, simulate_mast, write_file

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
