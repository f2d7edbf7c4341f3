import time
from datetime import datetime

import pandas as pd
import pytest

from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline_tests.masts import (
    CUPS,
    column,
    make_folder,
    rows,
    scaled,
    score,
    simulate_mast,
    write_daily,
    write_file,
)
from anemo_pipeline_tests.methods.bundled import SAMPLE

HEALTH = "SELECT sensor, status FROM sensor_health WHERE site = ?"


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


def test_too_little_data_is_never_healthy(folder):
    score(folder, simulate_mast(1)[:30])
    assert column(folder, "SELECT DISTINCT status FROM verdicts") == ["insufficient_data"]


def test_barely_started_window_does_not_blank_sensor_health(folder):
    score(folder, simulate_mast(16)[: 15 * 144 + 3])
    newest = column(folder, "SELECT DISTINCT status FROM verdicts WHERE provisional")
    assert newest == ["insufficient_data"]
    assert set(dict(rows(folder, HEALTH, "ridge")).values()) == {"healthy"}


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


def test_replaced_sensor_gets_a_new_baseline_and_its_past_is_not_rescored(folder):
    write_daily(folder, "ridge", scaled(simulate_mast(45), "Spd60mS", 0.97, 20))
    refresh_folder(folder)
    assert dict(rows(folder, HEALTH, "ridge"))["Spd60mS"] == "degraded"
    replaced = '[[replaced]]\nsensor = "Spd60mS"\ntime = 2024-01-23'
    (folder.raw / "ridge/site.toml").write_text(replaced)
    assert min(refresh_folder(folder).recomputed("labels")) > "ridge/2024-01-23"
    assert dict(rows(folder, HEALTH, "ridge"))["Spd60mS"] == "healthy"


def test_real_mast_with_one_cup_at_each_height_needs_no_configuration(tmp_path):
    folder = make_folder(tmp_path, "")
    (folder.raw / "north").mkdir(parents=True)
    for path in sorted(SAMPLE.glob("*.csv.gz"))[:4]:
        north_booms = pd.read_csv(path).filter(regex="Timestamp|mN|Dir78")
        north_booms.to_csv(folder.raw / "north" / path.stem, index=False)
    result = refresh_folder(folder)
    assert (result.problems, result.rejected) == ([], {})
    # Three heights, each with a mean and a maximum.
    assert column(folder, "SELECT structure FROM models WHERE method = 'aann'") == ["6-4-3-4-6"] * 4
    assert column(folder, "SELECT count(DISTINCT sensor) FROM verdicts") == [3]
