"""On simulated masts. In `worn_mast`, Spd60mS is worn and Spd20mN dies."""

import shutil

import pandas as pd
import pytest

from anemo_pipeline.cli.commands import export
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline_tests.masts import (
    anemo,
    column,
    contents,
    decide,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_file,
)
from anemo_pipeline_tests.report.sites import DEAD_FROM, SETTINGS, WORN_FROM, worn_mast

FLAGS = "SELECT reason, count(*) FROM flags WHERE sensor = ? GROUP BY ALL ORDER BY ALL"
EPISODES = "SELECT kind, dismissed, confirmed FROM episodes WHERE sensor = ? ORDER BY start_time"
HEALTH = "SELECT status, dismissed FROM sensor_health WHERE sensor = ?"


@pytest.fixture
def folder(tmp_path):
    return make_folder(tmp_path / "data", SETTINGS)


def run(folder, mast=None):
    if mast is not None:
        write_file(folder, "ridge/all.csv", mast)
    result = refresh_folder(folder)
    assert result.problems == []
    return result


def test_excluded_values_are_flagged_and_reach_no_model(folder):
    def results():
        same = ("models", "model_residuals", "labels", "verdicts", "episodes", "flags")
        return {name: value for name, value in contents(folder).items() if name in same}

    decide(folder, "Spd60mS,2024-01-05,2024-01-07,exclude,", ",2024-01-18,2024-01-23,exclude,")
    mast = simulate_mast(25)
    run(folder, mast)
    clean = results()
    assert rows(folder, FLAGS, "Spd60mS") == [("excluded", 7 * 144)]
    assert rows(folder, FLAGS, "T2m") == [("excluded", 5 * 144)]
    assert rows(folder, "FROM episodes") == []
    said = "SELECT DISTINCT reason FROM verdicts WHERE window_start = '2024-01-18'"
    assert column(folder, said) == ["The analyst has excluded its values in this window."]
    spoilt = scaled(mast, "Spd60mS", 0.8, 2, 4)
    spoilt.loc["2024-01-18":"2024-01-22"] = 0.0
    run(folder, spoilt)
    assert results() == clean


def test_run_recomputes_only_what_a_decision_touches(scored):
    before = contents(scored)
    path = decide(scored, "Spd60mS,2024-01-19 08:00,2024-01-19 12:00,exclude,")
    result = run(scored)
    assert result.recomputed("filtered") == {"ridge/2024-01-22.csv"}
    assert result.recomputed("raw_files") == result.recomputed("models") == set()
    assert result.recomputed("verdicts") == {"ridge"}
    written = decide(scored, "Spd40mN,2024-01-05,,keep,").read_bytes()
    assert not any(run(scored).counts().values())
    assert path.read_bytes() == written
    path.unlink()
    run(scored)
    assert contents(scored) == before


def test_dismissed_finding_stays_and_is_silent_as_the_record_grows(folder):
    run(folder, worn_mast()[:"2024-01-22"])
    # A day late, as if the onset had moved since.
    decide(folder, "Spd60mS,2024-01-24,,keep,[degraded] a new boom")
    run(folder, worn_mast()[:"2024-02-01"])
    assert column(folder, "SELECT kind FROM alerts") == ["summary"]
    shutil.rmtree(folder.store)
    run(folder, worn_mast())
    assert rows(folder, EPISODES, "Spd60mS") == [("degraded", True, False)]
    assert rows(folder, HEALTH, "Spd60mS") == [("degraded", True)]
    assert rows(folder, FLAGS, "Spd60mS") == []
    (summary,) = column(folder, "SELECT message FROM alerts")
    assert "Spd20mN" in summary
    assert "Spd60mS" not in summary


def test_plain_keep_frees_just_its_rows_and_yields_to_an_exclusion(folder):
    run(folder, worn_mast())
    ((_, dead),) = rows(folder, FLAGS, "Spd20mN")
    decide(folder, "Spd20mN,2024-02-05,2024-02-06,keep,")
    run(folder)
    assert rows(folder, FLAGS, "Spd20mN") == [("failed", dead - 144)]
    assert rows(folder, EPISODES, "Spd20mN") == [("failed", False, False)]
    decide(folder, "Spd20mN,2024-02-04,2024-02-04 01:00,exclude,", ",2024-02-01,,keep,")
    run(folder)
    assert rows(folder, FLAGS, "Spd20mN") == [("excluded", 6)]
    assert rows(folder, EPISODES, "Spd20mN") == [("failed", True, False)]


def test_confirmed_findings_outlast_the_rows_that_showed_them(folder):
    run(folder, worn_mast())
    decide(
        folder,
        f'Spd60mS,{WORN_FROM},,exclude,"[degraded, 5.0\xa0% low] seen on site"',
        f"Spd20mN,{DEAD_FROM},,exclude,",
    )
    run(folder)
    assert rows(folder, EPISODES, "Spd60mS") == [("degraded", False, True)]
    assert rows(folder, EPISODES, "Spd20mN") == [("failed", False, True)]
    worn = "SELECT status, since, loss_pct FROM sensor_health WHERE sensor = 'Spd60mS'"
    assert rows(folder, worn) == [("degraded", WORN_FROM, 5.0)]
    assert rows(folder, HEALTH, "Spd20mN") == [("failed", False)]
    assert rows(folder, FLAGS, "Spd60mS") == [("excluded", 15 * 144)]
    assert column(folder, "SELECT kind FROM alerts") == ["summary"]


def test_sensor_that_is_excluded_throughout_is_not_judged(folder):
    decide(folder, "Spd60mS,2020-01-01,,exclude,", "Dir58m,2020-01-01,,exclude,")
    run(folder, simulate_mast(20))
    assert rows(folder, HEALTH, "Spd60mS") == [("insufficient_data", False)]
    assert rows(folder, HEALTH, "Dir58m") == [("insufficient_data", False)]
    decide(folder, ",2020-01-01,,exclude,")
    run(folder)
    assert column(folder, "SELECT DISTINCT status FROM verdicts") == ["insufficient_data"]


def test_export_warns_of_decisions_that_no_run_has_applied(scored, tmp_path, capsys):
    def warned():
        export.flags(site="ridge", output=tmp_path / "flags.csv", data=scored.root)
        return capsys.readouterr().err.count("`anemo run` applies")

    path = decide(scored, "Spd40mN,2024-01-05,,keep,")
    assert warned() == 1
    run(scored)
    path.touch()
    assert warned() == 0


def test_run_names_what_it_applied_and_what_it_could_not(scored):
    cleaning = pd.DataFrame([("Spd60", "2024-01-20", "2024-01-21", "Icing")])
    cleaning.to_csv(
        scored.raw / "ridge/ours.csv", header=["Sensor", "Start", "Stop", "Reason"], index=False
    )
    decide(scored, "Spd40mN,2024-01-20,2024-01-21,exclude,", "Spd40mN,yesterday,,exclude,")
    decide(scored, site="rigde")
    done = anemo("run", "--data", scored.root)
    assert done.returncode == 1
    assert "raw/ridge/ours.csv: applied 1 decision." in done.stderr
    assert 'review/ridge.csv, line 3: "yesterday" is no time.' in done.stderr
    assert "review/rigde.csv: is not applied." in done.stderr
    flagged = "SELECT sensor, count(*) FROM flags WHERE site = 'ridge' GROUP BY ALL ORDER BY ALL"
    assert rows(scored, flagged) == [("Spd40mN", 144), ("Spd60mN", 144), ("Spd60mS", 144)]
