import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.exports.cleaned import export_cleaned
from anemo_pipeline.report.exports.flags import export_flags
from anemo_pipeline_tests.masts import anemo, make_folder, simulate_mast, write_file
from anemo_pipeline_tests.report.sites import (
    DEAD_FROM,
    FORMULA,
    ODD_SITE,
    SETTINGS,
    WORN_FROM,
    worn_mast,
)

# brightwind needs an older pandas than Anemo is tested with, so .ci/run gives it a folder.
BRIGHTWIND = Path(__file__).resolve().parents[2] / ".venv" / "brightwind"
REMOVED_BY_BRIGHTWIND = """
import json, sys
import brightwind
cleaned = []
for raw, cleaning, log in zip(*[iter(sys.argv[1:])] * 3):
    data = brightwind.load_csv(raw)
    cleaned.append(brightwind.apply_cleaning(data, cleaning))
    cleaned.append(brightwind.apply_cleaning_windographer(data, log))
print(json.dumps([{c: list(map(str, one.index[one[c].isna()])) for c in one} for one in cleaned]))
"""
DEAD_COLUMNS = {"Spd40mN": "Speed (m/s) at 40m", "Spd40mNStd": "Speed SD (m/s) at 40m"}


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    """A unit within the names, and stamps in a zone at the end of their interval."""
    folder = make_folder(tmp_path_factory.mktemp("foreign"), SETTINGS)
    mast = simulate_mast(5)[["Spd60mN", "Spd60mS", "Spd40mN", "Spd40mNStd", "T2m"]]
    mast.loc["2024-01-05", list(DEAD_COLUMNS)] = 0.0
    mast = mast.rename(columns=DEAD_COLUMNS).rename_axis("Timestamp (end of interval)")
    write_file(folder, "plain/all.csv", mast.tz_localize("-06:00"))
    refresh_folder(folder)
    return folder


@pytest.fixture(scope="module")
def ending(tmp_path_factory):
    """Spd40mN stands still for one day, and a second anemometer's name begins with its own."""
    folder = make_folder(tmp_path_factory.mktemp("ending"), SETTINGS)
    mast = simulate_mast(5)[["Spd60mN", "Spd60mS", "Spd40mN", "Spd20mN", "T2m"]]
    mast.loc["2024-01-05", "Spd40mN"] = 0.0
    write_file(folder, "coast/all.csv", mast.rename(columns={"Spd20mN": "Spd40mN_2"}))
    refresh_folder(folder)
    return folder


@pytest.mark.skipif(not BRIGHTWIND.is_dir(), reason="needs brightwind: see CONTRIBUTING.md")
def test_brightwind_removes_exactly_the_faulty_rows(faulty, foreign, tmp_path):
    command = [sys.executable, "-c", REMOVED_BY_BRIGHTWIND]
    for folder, site in ((faulty, "ridge"), (foreign, "plain")):
        files = [tmp_path / f"{site}.csv", tmp_path / f"{site}.txt"]
        for windographer, path in enumerate(files):
            assert export_flags(folder, site, path, windographer) == []
        command += [folder.raw / site / "all.csv", *files]
    environment = os.environ | {"PYTHONPATH": str(BRIGHTWIND), "MPLBACKEND": "agg"}
    removed = json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])
    mast, onsets = worn_mast(), {"Spd60mS": WORN_FROM, "Spd20mN": DEAD_FROM}
    expected = {
        name: list(map(str, mast[onsets[name[:7]] :].index)) if name[:7] in onsets else []
        for name in mast
    }
    assert removed[:2] == [expected, expected]
    dead = {name: list(map(str, mast.loc["2024-01-05"].index)) for name in DEAD_COLUMNS.values()}
    assert [{name: rows for name, rows in one.items() if rows} for one in removed[2:]] == [dead] * 2


def test_flags_have_the_files_own_names_and_clock(foreign, tmp_path):
    export_flags(foreign, None, tmp_path / "flags.csv", windographer=False)
    assert (tmp_path / "flags.csv").read_text().splitlines()[1:] == [
        f"{name},2024-01-05 00:00,2024-01-06 00:00,Failed" for name in DEAD_COLUMNS.values()
    ]


def test_flags_default_to_a_cleaning_file_on_stdout_and_warn_of_names_alike(ending):
    done = anemo("export", "flags", "--data", ending.root)
    assert done.stdout == (
        "Sensor,Start,Stop,Reason\nSpd40mN,2024-01-05 00:00,2024-01-06 00:00,Failed\n"
    )
    assert "would also remove Spd40mN_2" in done.stderr


def test_flag_log_has_windographers_layout(ending, tmp_path):
    export_flags(ending, None, tmp_path / "log.txt", windographer=True)
    assert (tmp_path / "log.txt").read_bytes().splitlines(keepends=True) == [
        b"Data Column\tFlag Name\tStart Time\tEnd Time\tTime Steps\r\n",
        b"Spd40mN\tFailed\t2024-01-05 00:00\t2024-01-06 00:00\t144\r\n",
    ]


def test_flag_log_has_each_column_and_keeps_a_cleaning_files_reasons(tmp_path):
    folder = make_folder(tmp_path / "data", SETTINGS)
    write_file(folder, "ridge/all.csv", simulate_mast(5)[["Spd60mN", "Spd60mNStd", "Spd60mS"]])
    hours = [f"2024-01-05 {hour:02}:00" for hour in (0, 6, 7)]
    lines = [f"Spd60mN,{hours[0]},{hours[1]},Icing", f"Spd60mN,{hours[1]},{hours[2]},"]
    (folder.raw / "ridge/cleaning.csv").write_text("\n".join(["Sensor,Start,Stop,Reason", *lines]))
    refresh_folder(folder)
    export_flags(folder, None, tmp_path / "log.txt", windographer=True)
    assert [line.split("\t") for line in (tmp_path / "log.txt").read_text().splitlines()[1:]] == [
        [name, *flag]
        for flag in (["Icing", *hours[:2], "36"], ["Excluded", *hours[1:], "6"])
        for name in ("Spd60mN", "Spd60mNStd")
    ]


def test_cleaned_blanks_flagged_values_and_reconstructs_only_on_request(faulty, tmp_path):
    def exported(*options):
        done = anemo("export", "cleaned", "--data", faulty.root, "--site", "ridge", *options)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    plain = pd.read_csv(io.StringIO(exported()), parse_dates=["time"])
    exported("--reconstruct", "--output", tmp_path / "filled.parquet")
    filled = pd.read_parquet(tmp_path / "filled.parquet")
    flagged = plain["flag"].notna()
    assert len(plain) == 4 * len(worn_mast())
    assert flagged.sum() == (15 + 3.5) * 144
    assert plain["speed_m_s"].isna().equals(flagged)
    assert not plain["reconstructed"].any()
    assert filled["reconstructed"].equals(flagged)
    assert filled["speed_m_s"][~flagged].equals(plain["speed_m_s"][~flagged])
    mended = filled[filled["sensor"] == "Spd60mS"].set_index("time")["speed_m_s"][WORN_FROM:]
    truth = simulate_mast(35)["Spd60mS"][WORN_FROM:]
    assert mended.mean() == pytest.approx(truth.mean(), rel=0.003)


def test_cells_that_would_run_as_formulas_are_text(faulty, tmp_path):
    path = tmp_path / "out.csv"
    (warning,) = export_flags(faulty, ODD_SITE, path, windographer=False)
    assert FORMULA in warning
    assert f"'{FORMULA}" in set(pd.read_csv(path)["Sensor"])
    export_cleaned(faulty, None, path, parquet=False, reconstruct=False)
    table = pd.read_csv(path, dtype=str)
    assert set(table["site"]) == {f"'{ODD_SITE}", "ridge"}
    assert not any(table[name].str.startswith("=").any() for name in table)


@pytest.mark.parametrize(
    ("site", "output", "said"),
    [
        (None, "flags.csv", "Give --site"),
        ("rige", "flags.csv", "Choose from"),
        ("ridge", "raw/ridge/all.csv", "Choose another --output"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(faulty, site, output, said):
    path = faulty.root / output
    before = path.exists() and path.read_bytes()
    with pytest.raises(AnemoError, match=said):
        export_flags(faulty, site, path, windographer=False)
    assert (path.exists() and path.read_bytes()) == before
