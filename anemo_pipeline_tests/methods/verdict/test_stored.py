import pytest

from anemo_pipeline.engine.run import refresh_folder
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
