"""On simulated masts. In `worn_mast`, Spd60mS is worn and Spd20mN dies."""

import shutil

import pandas as pd
import pytest

from anemo_pipeline.cli.commands import export
from anemo_pipeline.cli.outcome import print_health
from anemo_pipeline.defs.metadata import folder_metadata
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.stages.report import refresh_reports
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
    path.write_text("sensor,start,end,decision,note\n")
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


def test_dismissed_finding_is_no_work_until_it_grows(folder, capsys):
    mast = scaled(simulate_mast(60), "Spd60mS", 0.97, 20)
    decide(folder, 'Spd60mS,2024-01-23,,dismiss,"[degraded, 3.0 % low] a new boom"')
    result = run(folder, mast[:"2024-02-06"])
    print_health(folder)
    in_dagster = folder_metadata(folder, result)["verdicts"]["verdicts"].value
    for said in (capsys.readouterr().out, in_dagster):
        assert ("dismissed" in said, "degraded" in said) == (True, False)
    assert in_dagster.rindex("healthy") < in_dagster.index("dismissed")
    fleet = refresh_reports(folder).index.read_text()
    assert ("to attend to" in fleet, "1 finding dismissed" in fleet) == (False, True)

    result = run(folder, scaled(mast, "Spd60mS", 0.95, 35))
    assert rows(folder, HEALTH, "Spd60mS") == [("degraded", False)]
    assert [reason for reason, _ in rows(folder, FLAGS, "Spd60mS")] == ["degraded"]
    assert "episode_started" in column(folder, "SELECT kind FROM alerts")
    assert any("line 2: the loss has grown to" in one for one in result.warnings)


def test_confirmed_event_keeps_its_own_flag_within_the_analysts_ends(folder):
    mast = simulate_mast(30)
    mast["Dir38m"], mast["Dir18m"] = (mast["Dir58m"] + 3) % 360, (mast["Dir58m"] - 2) % 360
    mast.loc["2024-01-20":, "Dir38m"] = (mast["Dir38m"] + 30) % 360
    decide(folder, 'Dir38m,2024-01-19,2024-01-25,confirm,"[vane_turned, found from 2024-01-20]"')
    run(folder, mast)
    assert rows(folder, FLAGS, "Dir38m") == [("excluded", 144), ("vane_turned", 5 * 144)]
    assert rows(
        folder, "SELECT end_time::TEXT, confirmed FROM corrections JOIN events USING (end_time)"
    ) == [("2024-01-25 00:00:00", True)]
    ours = "SELECT end_time - start_time FROM exclusions WHERE made_by = 'analyst'"
    assert column(folder, ours) == [pd.Timedelta(days=1)]


def test_wear_goes_on_after_a_plain_exclusion(folder):
    decide(folder, "Spd60mS,2024-01-22,2024-01-26,exclude,")
    run(folder, scaled(simulate_mast(45), "Spd60mS", 0.97, 20))
    assert rows(folder, "SELECT kind FROM events") == []
    assert rows(folder, HEALTH, "Spd60mS") == [("degraded", False)]


def test_lost_review_file_stops_its_site_until_its_decisions_are_lifted_on_purpose(scored):
    path = decide(scored, "Spd40mN,2024-01-20,2024-01-21,exclude,")
    run(scored)
    written = path.read_bytes()
    for lose in (
        path.unlink,
        path.touch,
        lambda: path.write_bytes(bytes(64)),
        lambda: path.unlink() or path.symlink_to("gone.csv"),
    ):
        lose()
        (problem,) = refresh_folder(scored).problems
        assert "ridge.csv" in problem
        assert "To lift its decisions on purpose" in problem
        assert rows(scored, FLAGS, "Spd40mN") == [("excluded", 144)]
    assert [one.read_bytes() for one in scored.review_history.glob("ridge/*")] == [written]
    path.unlink()
    decide(scored)
    run(scored)
    path.unlink()
    run(scored)
    assert rows(scored, FLAGS, "Spd40mN") == []


def test_decision_that_covers_no_row_has_a_problem(folder):
    decide(
        folder,
        "Spd40mN,2061-01-01,,exclude,",
        "Spd40mN,2024-01-04 00:01,2024-01-04 00:09,exclude,",
        ",2024-01-10 01:00,2024-01-10 05:00,keep,in a hole",
        "Spd40mN,2024-01-04 00:09,2024-01-04 00:11,exclude,",
    )
    mast = simulate_mast(12)
    result = run(folder, mast.drop(mast["2024-01-10 00:00":"2024-01-10 06:00"].index))
    said = [f"review/ridge.csv, line {n}: covers no row of the record." for n in (2, 3, 4)]
    assert column(folder, "SELECT problem FROM decisions ORDER BY line") == [*said, None]
    assert (result.warnings, result.wrong_lines) == (
        ["review/ridge.csv: applied 1 decision.", *said],
        0,
    )


def test_export_overwrites_no_review_file(scored, tmp_path):
    path = decide(scored, "Spd40mN,2024-01-05,,keep,")
    written = path.read_bytes()
    (scored.review / "coast.csv").symlink_to(tmp_path / "in_git.csv")
    for output in (path, tmp_path / "in_git.csv", scored.review_history / "ridge/a.csv"):
        with pytest.raises(AnemoError, match="Choose another --output"):
            export.flags(site="ridge", output=output, data=scored.root)
    assert path.read_bytes() == written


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
