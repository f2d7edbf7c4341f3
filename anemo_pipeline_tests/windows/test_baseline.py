import pytest

from anemo_pipeline_tests.masts import (
    column,
    make_folder,
    rows,
    score,
    simulate_mast,
    write_file,
)


def test_stuck_rows_never_train_a_model(folder):
    mast = simulate_mast(10)
    stuck = mast.copy()
    stuck.loc["2024-01-06":"2024-01-07", list(mast.filter(like="Spd40mN"))] = [7.3, 0, 7.3, 7.3]
    write_file(folder, "stuck/export.csv", stuck)
    score(folder, mast.drop(mast["2024-01-06":"2024-01-07"].index), "without/export.csv")
    trained = "SELECT parameters FROM models WHERE method = 'aann' AND site = ? ORDER BY model"
    assert rows(folder, trained, "stuck") == rows(folder, trained, "without") != []


@pytest.mark.parametrize(
    ("settings", "in_folder", "parts"),
    [
        ("", [], ["01-03", "01-28", "02-22", "03-18"]),
        ("[baseline]\nstart = 2024-02-01\nend = 2024-03-01", [], ["02-01"]),
        ("[baseline]\nstart = 2024-02-01", [(10, 35), (35, 65)], ["01-13", "02-07"]),
        ("", [(day, day + 1) for day in range(20, 70)], ["01-23", "02-17"]),
    ],
)
def test_baseline_is_the_folder_else_the_period_else_90_days(tmp_path, settings, in_folder, parts):
    folder = make_folder(tmp_path, f"methods = []\n{settings}")
    mast = simulate_mast(100)
    for first, last in in_folder:
        write_file(folder, f"ridge/baseline/{first}.csv", mast[first * 144 : last * 144])
    score(folder, mast)
    assert column(folder, "SELECT part FROM baselines") == [f"from 2024-{part}" for part in parts]
