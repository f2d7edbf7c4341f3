import shutil
import time
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.engine import in_memory
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline_tests.masts import (
    CUPS,
    QUICK_SETTINGS,
    column,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_daily,
    write_file,
)

HEALTH = "SELECT sensor, status FROM sensor_health WHERE site = ?"


def score(folder, mast, file="ridge/export.csv"):
    write_file(folder, file, mast)
    assert refresh_folder(folder).problems == []


@pytest.mark.parametrize(
    ("relation", "columns"),
    [
        *((asset, "site, file") for asset in FILE_ASSETS),
        ("files", "site, file, status, message, row_count, first_time, last_time"),
        ("sensors", "site, sensor, kind, height_m"),
        ("labels", "sensor, window_start, window_end, method, status, figure_of_merit, threshold"),
        (
            "verdicts",
            "site, sensor, window_start, window_end, status, loss_pct, provisional, reason",
        ),
        ("episodes", "site, sensor, kind, start_time, end_time, loss_pct"),
        ("sensor_health", "site, sensor, status, since, loss_pct"),
        ("flags", "site, file, row, time, sensor, reason"),
        ("cleaned", "site, time, sensor, measured_m_s, flag, reconstructed_m_s"),
    ],
)
def test_empty_folder_has_the_promised_relations(folder, relation, columns):
    refresh_folder(folder)
    assert rows(folder, f"SELECT {columns} FROM {relation}") == []


def test_windows_lie_on_the_grid_and_belong_to_the_file_with_their_last_row(scored):
    found = rows(
        scored,
        """SELECT DISTINCT file, epoch(window_start) % 432000, provisional FROM verdicts
        WHERE site = 'ridge' ORDER BY file""",
    )
    owners = [f"ridge/2024-01-{day}.csv" for day in ("07", "12", "17", "22", "24")]
    assert found == [(file, 0, file == owners[-1]) for file in owners]


def test_each_row_is_listed_under_its_own_file(scored):
    counts = """SELECT count(*) FROM filtered
        WHERE site = 'ridge' AND method = 'paired_difference' GROUP BY file"""
    assert column(scored, counts) == [144] * 22


def test_a_sensor_in_two_arrays_has_one_label(scored):
    doubled = "SELECT 1 FROM labels GROUP BY site, sensor, window_start, method HAVING count(*) > 1"
    assert rows(scored, doubled) == []


def test_missing_channels_skip_their_rules_and_are_reported(folder):
    score(folder, simulate_mast(12).drop(columns=["T2m", "Dir58mStd"]))
    skipped = column(folder, "SELECT DISTINCT rule FROM skipped_rules WHERE method = 'aann'")
    assert sorted(skipped) == ["direction_std", "temperature_range"]
    assert column(folder, "SELECT DISTINCT status FROM labels WHERE method = 'aann'") == ["healthy"]


@pytest.mark.parametrize("reading", [0.0, 0.4, 7.3])
def test_stuck_sensor_is_failed_flagged_and_reconstructed(folder, reading):
    true = simulate_mast(22)
    mast = true.copy()
    mast.loc["2024-01-19 06:00":, ["Spd60mS", "Spd60mSMax", "Spd60mSMin"]] = reading
    mast.loc["2024-01-19 06:00":, "Spd60mSStd"] = 0
    score(folder, mast)
    onset = datetime(2024, 1, 19, 6)
    unwell = "SELECT sensor, status, since FROM sensor_health WHERE status <> 'healthy'"
    assert rows(folder, unwell) == [("Spd60mS", "failed", onset)]
    flags = "SELECT sensor, reason, min(time), count(*) FROM flags GROUP BY ALL"
    assert rows(folder, flags) == [("Spd60mS", "failed", onset, len(mast[onset:]))]
    rebuilt = column(
        folder, "SELECT reconstructed_m_s FROM cleaned WHERE flag = 'failed' ORDER BY time"
    )
    assert rebuilt == pytest.approx(true["Spd60mS"][onset:].tolist(), rel=0.04)
    # The dead cup must take no part in its partner's reconstruction.
    partner = "SELECT max(abs(reconstructed_m_s / measured_m_s - 1)) FROM cleaned WHERE sensor = ?"
    assert column(folder, partner, "Spd60mN")[0] < 0.06


def test_slow_sensor_is_degraded_with_its_size_and_onset(folder):
    score(folder, scaled(simulate_mast(35), "Spd60mS", 0.96, 22))
    ((sensor, since, loss),) = rows(
        folder, "SELECT sensor, since, loss_pct FROM sensor_health WHERE status <> 'healthy'"
    )
    assert (sensor, loss) == ("Spd60mS", pytest.approx(4, abs=0.3))
    assert abs(since - datetime(2024, 1, 25)).total_seconds() <= 86_400


@pytest.mark.parametrize("minutes", [1, 60])
def test_other_logging_intervals_find_the_same_fault(folder, minutes):
    folder.settings_file.write_text('methods = ["sector_ratio"]\n[baseline]\ndays = 15')
    mast = simulate_mast(25).resample(f"{minutes}min")
    mast = mast.interpolate() if minutes < 10 else mast.mean()
    mast.loc["2024-01-23":, list(mast.filter(like="Spd60mS"))] *= 0.95
    score(folder, mast.round(3))
    unwell = "SELECT sensor, window_start, status FROM verdicts WHERE status <> 'healthy'"
    assert rows(folder, unwell) == [("Spd60mS", datetime(2024, 1, 23), "degraded")]


def test_stuck_rows_never_train_a_model(folder):
    mast = simulate_mast(10)
    stuck = mast.copy()
    stuck.loc["2024-01-06":"2024-01-07", list(mast.filter(like="Spd40mN"))] = [7.3, 0, 7.3, 7.3]
    write_file(folder, "stuck/export.csv", stuck)
    score(folder, mast.drop(mast["2024-01-06":"2024-01-07"].index), "without/export.csv")
    trained = "SELECT parameters FROM models WHERE method = 'aann' AND site = ? ORDER BY model"
    assert rows(folder, trained, "stuck") == rows(folder, trained, "without") != []


def test_too_little_data_is_never_healthy(folder):
    score(folder, simulate_mast(1)[:30])
    assert column(folder, "SELECT DISTINCT status FROM verdicts") == ["insufficient_data"]


def test_barely_started_window_does_not_blank_sensor_health(folder):
    score(folder, simulate_mast(16)[: 15 * 144 + 3])
    newest = column(folder, "SELECT DISTINCT status FROM verdicts WHERE provisional")
    assert newest == ["insufficient_data"]
    assert set(dict(rows(folder, HEALTH, "ridge")).values()) == {"healthy"}


def test_overlapping_files_count_once_and_conflicts_are_reported(folder):
    mast = simulate_mast(3)
    write_file(folder, "ridge/a.csv", mast)
    later = mast[144:].copy()
    later.iloc[:5, 0] = 20.0
    later.iloc[5, 0] = np.nan
    score(folder, later, "ridge/b.csv")
    measured = column(
        folder, "SELECT measured_m_s FROM cleaned WHERE sensor = 'Spd60mN' ORDER BY time"
    )
    assert measured == [*mast["Spd60mN"][:144], *[20.0] * 5, *mast["Spd60mN"][149:]]
    assert rows(folder, "SELECT row_count, conflicting_rows FROM windows") == [(432, 5)]
    assert "5 of its rows conflict" in column(folder, "SELECT message FROM files ORDER BY file")[1]


@pytest.mark.parametrize("year", [1999, 2099])
def test_file_with_a_stray_date_changes_no_verdict(scored, year):
    before = rows(scored, "FROM verdicts ORDER BY ALL")
    score(scored, simulate_mast(1, start=pd.Timestamp(year, 6, 1))[:1], "ridge/stray.csv")
    assert rows(scored, "FROM verdicts ORDER BY ALL") == before
    assert column(scored, "SELECT message FROM files WHERE file = 'ridge/stray.csv'") != [None]


def test_ambiguous_day_is_settled_by_the_sites_other_files(folder):
    def write(name, day):
        rows = simulate_mast(1, start=pd.Timestamp(2024, 4, day))
        return write_file(
            folder, f"ridge/{name}.csv", rows.set_axis(rows.index.strftime("%d/%m/%Y %H:%M"))
        )

    write("a", 3)
    assert "day_first" in refresh_folder(folder).rejected["ridge/a.csv"]
    witness = write("b", 14)
    assert refresh_folder(folder).rejected == {}
    assert column(folder, "SELECT min(first_time) FROM files") == [datetime(2024, 4, 3)]
    witness.unlink()
    assert list(refresh_folder(folder).rejected) == ["ridge/a.csv"]


def test_sensor_keeps_its_first_spelling_across_files(folder):
    mast = simulate_mast(3)
    first = write_file(folder, "ridge/z.csv", mast[:144])
    score(folder, mast[144:].rename(columns=str.upper), "ridge/a.csv")
    counts = "SELECT sensor, count(*) FROM cleaned GROUP BY sensor"
    assert dict(rows(folder, counts)) == dict.fromkeys(CUPS, 432)
    assert refresh_folder(folder).counts()["raw_files"] == 0
    first.unlink()
    refresh_folder(folder)
    assert dict(rows(folder, counts)) == dict.fromkeys(map(str.upper, CUPS), 288)


def test_file_outside_any_site_is_rejected_with_the_remedy(folder):
    score(folder, simulate_mast(1), "loose.csv")
    assert "Move it into a folder" in column(folder, "SELECT message FROM files")[0]


@pytest.mark.parametrize(("silent_days", "status"), [(1, "healthy"), (6, "insufficient_data")])
def test_quiet_logger_is_not_healthy(folder, silent_days, status):
    start = pd.Timestamp(time.time(), unit="s").floor("D") - pd.Timedelta(days=15 + silent_days)
    score(folder, simulate_mast(15, start=start))
    assert set(dict(rows(folder, HEALTH, "ridge")).values()) == {status}
    quiet = column(folder, "SELECT DISTINCT contains(reason, 'gone quiet') FROM sensor_health")
    assert quiet == [status != "healthy"]


def test_in_an_archive_quiet_is_judged_by_the_newest_site(scored):
    assert rows(scored, "SELECT site, quiet FROM sites") == [("coast", True), ("ridge", False)]
    (scored.raw / "coast/site.toml").write_text("quiet_after_days = 0")
    refresh_folder(scored)
    assert set(dict(rows(scored, HEALTH, "coast")).values()) == {"healthy"}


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


def test_replaced_sensor_gets_a_new_baseline_and_its_past_is_not_rescored(folder):
    write_daily(folder, "ridge", scaled(simulate_mast(45), "Spd60mS", 0.97, 20))
    refresh_folder(folder)
    assert dict(rows(folder, HEALTH, "ridge"))["Spd60mS"] == "degraded"
    replaced = '[[replaced]]\nsensor = "Spd60mS"\ntime = 2024-01-23'
    (folder.raw / "ridge/site.toml").write_text(replaced)
    assert min(refresh_folder(folder).recomputed("labels")) > "ridge/2024-01-23"
    assert dict(rows(folder, HEALTH, "ridge"))["Spd60mS"] == "healthy"


def test_stored_and_in_memory_runs_agree(tmp_path):
    folder = make_folder(tmp_path, QUICK_SETTINGS.split("\n", 2)[2])
    score(folder, scaled(simulate_mast(25), "Spd40mN", 0.95, 17))
    site, _ = in_memory.read_site(folder.raw / "ridge", load_folder_settings(folder.settings_file))
    models = in_memory.fit_models(site)
    found = [in_memory.examine(site.window(slot), site.settings, models) for slot in site.slots]
    methods = sorted(found[0].labels)
    labels = [label for method in methods for one in found for label in one.labels[method]]
    stored = rows(
        folder, "SELECT status, coalesce(figure_of_merit, 'nan') FROM labels ORDER BY method, rowid"
    )
    assert [status for status, _ in stored] == [label.status for label in labels]
    figures = pytest.approx([label.figure_of_merit for label in labels], abs=1e-6, nan_ok=True)
    assert [figure for _, figure in stored] == figures
    verdicts = in_memory.judge(site, models, found).verdicts
    assert column(folder, "SELECT reason FROM verdicts") == [one.reason for one in verdicts]


def test_real_masts_need_no_configuration(tmp_path, shared_data):
    folder = make_folder(tmp_path, "")
    for site in ("brightwind-mast", "breeze-mast"):
        shutil.copytree(shared_data / site, folder.raw / site)
    result = refresh_folder(folder)
    assert (result.problems, result.rejected) == ([], {})
    failed = (
        "SELECT sensor, since::DATE::TEXT FROM sensor_health WHERE status = 'failed' ORDER BY 1"
    )
    assert rows(folder, failed)[-1] == ("Spd80mS", "2017-09-04")
    statuses = """SELECT DISTINCT status FROM verdicts
        WHERE sensor = 'Spd80mS' AND window_end > '2017-09-04'"""
    assert column(folder, statuses) == ["failed"]
    networks = "SELECT structure FROM models WHERE method = 'aann' AND site = 'breeze-mast'"
    assert column(folder, networks) == ["9-5-3-5-9"] * 4
    judged = "SELECT count(DISTINCT sensor) FROM verdicts GROUP BY site ORDER BY site"
    assert column(folder, judged) == [3, 6]
