"""A simulated campaign, night by night: the alerts, SQL, `anemo status` and the pages agree."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import anemo_pipeline.cli.commands.status  # noqa: F401
from anemo_pipeline.cli.app import app
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.stages.report import page_name, refresh_reports
from anemo_pipeline_tests.ingest.layouts import nrg_sdr, real_mast
from anemo_pipeline_tests.masts import (
    CUPS,
    column,
    decide,
    make_folder,
    rows,
    score,
    simulate_mast,
    write_file,
)

NO_TARGET = "[conditions]\nrecovery_target_pct = 0\n"


@pytest.fixture
def folder(tmp_path):
    return make_folder(tmp_path, f"methods = []\n{NO_TARGET}")


def status(folder, *options):
    done = CliRunner().invoke(app, ["status", "--data", str(folder.root), *options])
    return done.exit_code, done.stdout


def news(folder, mast, *days):
    """Each night's new notices, up to their first comma."""
    nights = []
    for day in days:
        before = len(column(folder, "SELECT id FROM alerts")) if folder.database.exists() else 0
        score(folder, mast.loc[: f"2024-{day}"])
        said = rows(folder, "SELECT kind, message FROM alerts")[before:]
        nights.append([(kind.split("_")[-1], text[7:].split(",")[0]) for kind, text in said])
    return nights


def held(mast, sensor, value, start, end):
    for name in mast.filter(like=sensor):
        mast.loc[f"2024-{start}" : f"2024-{end}", name] = 0 if name.endswith("Std") else value


def test_a_disconnection_is_told_once_at_each_end_and_nothing_is_healthy_meanwhile(folder):
    mast = simulate_mast(12)
    for sensor, value in {**dict.fromkeys(CUPS, 0.35), "Dir58m": 0, "T2m": -86.4}.items():
        held(mast, sensor, value, "01-07 12:00", "01-11")
    assert news(folder, mast, "01-06", "01-07", "01-10")[1:] == [[("started", "disconnected")], []]
    assert set(rows(folder, "SELECT status, day(since) FROM sensor_health")) == {
        ("insufficient_data", 7)
    }
    code, said = status(folder)
    assert (code, said.splitlines()[3].split()) == (1, ["ridge", "2024-01-07", "disconnected"])
    assert "disconnected" in refresh_reports(folder).index.read_text().split("<h2>")[0]
    assert "Disconnected" in (folder.reports / page_name(folder, "ridge")).read_text()
    assert news(folder, mast, "01-12", "01-14") == [[("ended", "disconnected")], []]
    flags = "SELECT reason, count(*) FROM flags WHERE sensor = 'Spd40mN' GROUP BY ALL"
    assert rows(folder, flags) == [("disconnected", 4.5 * 144)]
    assert status(folder)[0] == 0


def test_ice_is_told_only_once_it_has_lasted_and_the_cup_is_not_healthy(folder):
    mast = simulate_mast(12)
    mast["T2m"] -= 20
    held(mast, "Spd20mN", 0.3, "01-08", "01-12")
    _, short, long = news(folder, mast, "01-07", "01-09", "01-11")
    assert (short, long) == ([], [("started", "lasting ice (Spd20mN)")])
    health = "SELECT status, reason LIKE '%ice%' FROM sensor_health WHERE sensor = 'Spd20mN'"
    assert rows(folder, health) == [("insufficient_data", True)]
    assert [kind for kind, _ in news(folder, mast, "01-14")[0]] == ["ended"]


def test_ice_on_the_whole_mast_is_one_fault(folder):
    mast = simulate_mast(10)
    mast["T2m"] -= 20
    for cup, end in zip(CUPS, ("01-08", "01-09", "01-09", "01-10"), strict=True):
        held(mast, cup, 0.3, "01-05 12:00", end)
    score(folder, mast)
    assert rows(folder, "SELECT channel, kind FROM station_faults") == [(None, "lasting_ice")]


def test_recovery_falls_below_the_target_after_a_hole_and_is_back_a_month_later(folder):
    folder.settings_file.write_text("methods = []")
    mast = simulate_mast(44)
    mast = mast.drop(mast.loc["2024-01-08":"2024-01-11"].index)
    assert news(folder, mast, "01-07", "01-12", "02-15")[1:] == [
        [("ended", "no data"), ("started", "low recovery")],
        [("ended", "low recovery")],
    ]
    # A tenth of 30 days is 3 days, and 4 days are 13.3 %.
    ((start, reason),) = rows(
        folder, "SELECT start_time, reason FROM station_faults WHERE kind = 'low_recovery'"
    )
    assert (str(start), "fell to 86 %" in reason) == ("2024-01-11 00:00:00", True)


def test_scattered_blanks_count_against_the_recovery_only_where_both_top_cups_lack_them(folder):
    folder.settings_file.write_text("methods = []")
    mast = simulate_mast(20)
    mast.loc[mast.index[::4], "Spd60mN"] = np.nan
    score(folder, mast)
    assert rows(folder, "FROM station_faults") == []
    score(folder, mast.drop(mast.index[4::4]))
    assert column(folder, "SELECT kind FROM station_faults") == ["low_recovery"]


def test_an_excluded_thermometer_is_no_fault_and_makes_no_ice(folder):
    mast = simulate_mast(10)
    mast.loc["2024-01-05":, "T2m"] -= 30
    held(mast, "Spd20mN", 0.3, "01-08", "01-09")
    score(folder, mast)
    episodes = "SELECT kind FROM episodes WHERE sensor = 'Spd20mN'"
    assert column(folder, episodes) == ["icing"]
    decide(folder, "T2m,2024-01-05,,exclude,reads too low")
    refresh_folder(folder)
    assert column(folder, episodes) == ["failed"]
    assert rows(folder, "FROM station_faults") == []


def test_a_vane_that_hangs_is_degraded_everywhere_until_it_follows_again(folder):
    mast = simulate_mast(20)
    for name, turn in (("Dir38m", 2), ("Dir18m", 5)):
        mast[name] = (mast["Dir58m"] + turn) % 360
    mast.loc["2024-01-08":"2024-01-11", "Dir18m"] = 240 + mast["T2m"] + mast["Dir58mStd"]
    assert [kind for kind, _ in news(folder, mast, "01-07", "01-10")[1]] == ["started"]
    health = dict(rows(folder, "SELECT sensor, status || reason FROM sensor_health"))
    assert health["Dir18m"].startswith("degradedIt hangs")
    assert health["Dir38m"].endswith("north mark is not checked.")
    assert (
        "hangs" in (refresh_reports(folder).index.parent / page_name(folder, "ridge")).read_text()
    )
    assert [kind for kind, _ in news(folder, mast, "01-22")[0]] == ["ended"]
    assert status(folder)[0] == 0


def test_a_quiet_logger_is_told_to_send_again(folder):
    mast = simulate_mast(9)
    write_file(folder, "coast/export.csv", mast)
    assert news(folder, mast, "01-04", "01-11")[1] == [("ended", "The logger sends again")]


def test_status_puts_the_worst_site_first_and_lists_every_trouble_on_request(folder):
    sound, flat, dead = simulate_mast(6), simulate_mast(6), simulate_mast(6)
    flat.loc["2024-01-07":, "BattMin"] = 9.0
    flat.loc["2024-01-06":, "T2m"] = 11.5
    held(dead, "T2m", np.nan, "01-05", "01-08")
    for site, mast in {"a": sound, "b": dead, "c": flat}.items():
        write_file(folder, f"{site}/export.csv", mast)
    refresh_folder(folder)
    code, said = status(folder)
    lines = [" ".join(line.split()) for line in said.splitlines()]
    assert (code, lines[0][:28]) == (1, "2 of 3 sites need attention.")
    assert lines[3:5] == [
        "c 2024-01-07 low battery: BattMin; stuck: T2m",
        "b 2024-01-05 missing: T2m",
    ]
    listed = json.loads(status(folder, "--format", "json")[1])
    assert [one["trouble"] for one in listed] == ["low_battery", "missing", "stuck"]


def test_a_new_offset_of_a_vane_is_an_event_that_changes_no_value(folder):
    mast = real_mast()
    for day, offset in enumerate((0, 260)):
        later = mast.set_axis(mast.index + np.timedelta64(3 * day, "D"))
        logged = nrg_sdr(later).replace(
            "\tCustom", f"\tCustom\nScale Factor\t0.351\nOffset\t{offset}"
        )
        (folder.raw / "ridge").mkdir(exist_ok=True)
        (folder.raw / "ridge" / f"{day}.txt").write_text(logged)
    refresh_folder(folder)
    assert rows(folder, "SELECT sensor, kind, size FROM events") == [
        ("CH7Avg", "offset_changed", 260)
    ]
    assert rows(folder, "FROM corrections") == []
    assert refresh_reports(folder).problems == []
