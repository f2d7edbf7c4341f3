import re
import shutil
from itertools import groupby
from pathlib import Path

import dagster as dg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anemo_pipeline.defs.build import build_definitions
from anemo_pipeline.defs.instance import dagster_home, open_instance
from anemo_pipeline.defs.launch import run_refresh
from anemo_pipeline.defs.partitions import FILES_NAME, file_of, partition_key
from anemo_pipeline.engine.request import ASSET_ORDER, FILE_ASSETS
from anemo_pipeline_tests.defs.shown import QUIET, materialized
from anemo_pipeline_tests.masts import (
    QUICK_SETTINGS,
    column,
    simulate_mast,
    write_daily,
    write_file,
)


def run_schedule(folder, instance):
    definitions = build_definitions(folder)
    context = dg.build_schedule_context(instance, repository_def=definitions.get_repository_def())
    schedule = definitions.resolve_schedule_def("nightly")
    (request,) = schedule.evaluate_tick(context).run_requests
    job = definitions.resolve_job_def(schedule.job_name)
    return job.execute_in_process(QUIET, instance, request.partition_key, tags=request.tags)


def test_schedule_scores_changed_files_in_one_run_and_reports_only_those(folder, instance):
    mast = simulate_mast(13)
    write_daily(folder, "ridge", mast[: 12 * 144])
    first = materialized(run_schedule(folder, instance))
    assert sum(partition is not None for _, partition in first) == 7 * 12
    assert column(folder, "SELECT count(DISTINCT window_start) FROM labels") == [3]

    write_daily(folder, "ridge", mast[12 * 144 :])
    write_file(folder, "coast/export.csv", mast[:144])
    second = materialized(run_schedule(folder, instance))
    changed = {"coast/export.csv", "ridge/2024-01-14.csv", "ridge/2024-01-15.csv"}
    assert {partition for _, partition in second} == {None, *changed}
    key = ("labels", "ridge/2024-01-14.csv")
    assert first[key].tags["dagster/data_version"] != second[key].tags["dagster/data_version"]

    assert {partition for _, partition in materialized(run_schedule(folder, instance))} == {None}


def test_schedule_is_on_and_follows_the_settings(folder):
    folder.settings_file.write_text('[schedule]\ntime = "03:45"\ntimezone = "Europe/Dublin"')
    schedule = build_definitions(folder).resolve_schedule_def("nightly")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("45 3 * * *", "Europe/Dublin")
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING


def test_materializations_show_rows_weights_and_verdicts(folder, instance):
    write_file(folder, "ridge/export.csv", simulate_mast(12))
    shown = {
        asset: one.metadata
        for (asset, _), one in materialized(run_schedule(folder, instance)).items()
    }
    kept = column(folder, "SELECT count(*) FROM filtered WHERE kept AND method = 'aann'")
    assert [shown["filtered"]["aann: rows kept"].value] == kept
    assert 1.0 in shown["weighted_residuals"]["mean model weights"].value.values()
    assert "| ridge | Spd60mN | healthy |" in shown["verdicts"]["verdicts"].value


@pytest.mark.parametrize(
    "amiss", [None, "files_readable", "data_coverage", "model_fit", "stations_work"]
)
def test_each_check_warns_of_its_own_trouble(folder, instance, amiss):
    mast = simulate_mast(30)
    if amiss == "stations_work":
        mast.loc["2024-01-30":, "Spd40mN"] = 0.0
    gappy = mast.drop(mast.index[12 * 144 : 20 * 144])
    write_file(folder, "ridge/export.csv", gappy if amiss == "data_coverage" else mast)
    if amiss == "files_readable":
        (folder.raw / "ridge/empty.csv").touch()
    if amiss == "model_fit":
        folder.settings_file.write_text(
            f"{QUICK_SETTINGS}[checks]\nmax_validation_rmse_m_s = 0.001"
        )
    run_refresh(folder)
    keys = next(iter(build_definitions(folder).assets)).check_keys
    latest = instance.event_log_storage.get_latest_asset_check_execution_by_key(list(keys))
    statuses = {key.name: record.status.name for key, record in latest.items()}
    assert len(statuses) == 4
    # The hole also takes the recovery below its target.
    failing = {amiss, "stations_work"} if amiss == "data_coverage" else {amiss}
    assert statuses == {name: "FAILED" if name in failing else "SUCCEEDED" for name in statuses}
    if amiss == "stations_work":
        (warning,) = (record for key, record in latest.items() if key.name == amiss)
        assert "| ridge | Spd40mN | failed |" in warning.evaluation.metadata["amiss"].value


def test_one_partition_of_one_asset_can_be_materialized(folder, instance):
    write_daily(folder, "ridge", simulate_mast(10))
    key = "ridge/2024-01-07.csv"
    instance.add_dynamic_partitions(FILES_NAME, [key])
    job = build_definitions(folder).resolve_job_def("refresh")
    run = job.execute_in_process(QUIET, instance, key, asset_selection=[dg.AssetKey("filtered")])
    assert [pair for pair in materialized(run) if pair[0] != "raw_files"] == [("filtered", key)]
    assert column(folder, "SELECT count(DISTINCT time) FROM filtered") == [720]


def test_new_instance_hears_once_of_results_that_are_stored_already(scored, monkeypatch):
    monkeypatch.setattr("anemo_pipeline.defs.materializations.EVENTS_IN_RUN_LOG", 30)
    assert set(run_refresh(scored).counts().values()) == {0}
    with open_instance(scored) as opened:
        counts = [len(opened.get_materialized_partitions(dg.AssetKey(a))) for a in FILE_ASSETS]
        events = [len(opened.fetch_materializations(dg.AssetKey(a), 99)[0]) for a in FILE_ASSETS]
        assert not opened.telemetry_enabled
    assert counts == events == [23] * 7


def test_sensor_follows_the_files_but_not_a_dropped_drive(folder, instance):
    def tick():
        definitions = build_definitions(folder)
        context = dg.build_sensor_context(instance, resources=definitions.resources)
        result = definitions.resolve_sensor_def("register_files").evaluate_tick(context)
        return [
            (type(r).__name__[:3], r.partition_keys)
            for r in result.dynamic_partitions_requests or ()
        ]

    write_file(folder, "ridge/new.csv", simulate_mast(1))
    instance.add_dynamic_partitions(FILES_NAME, ["ridge/gone.csv"])
    assert tick() == [("Add", ["ridge/new.csv"]), ("Del", ["ridge/gone.csv"])]
    shutil.rmtree(folder.raw / "ridge")
    assert tick() == []


@given(st.text(".%,[]*|\n\t aé/2E", min_size=1))
def test_any_file_name_makes_a_partition_key_and_comes_back(file):
    key = partition_key(file)
    assert dg.StaticPartitionsDefinition([key]).get_partition_keys() == [key]
    assert file_of(key) == file


def test_workspace_file_loads_documented_assets():
    from anemo_pipeline.definitions import defs

    workspace = Path(__file__).parents[2] / "workspace.yaml"
    assert "module_name: anemo_pipeline.definitions" in workspace.read_text()
    dg.Definitions.validate_loadable(defs)
    specs = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}
    assert {name for name, spec in specs.items() if spec.partitions_def} == set(FILE_ASSETS)
    assert {"models", "verdicts", "warehouse"} < set(specs)
    assert all(spec.description and spec.code_version for spec in specs.values())
    steps = [step for step, _ in groupby(specs[asset].group_name for asset in ASSET_ORDER)]
    assert steps == ["1_read", "2_prepare", "3_compare", "4_judge", "5_publish"]


def test_only_events_knows_dagsters_private_interfaces():
    private = re.compile(
        r'dagster\._|dg\._|_storage\b|"dagster/\w*(version|pointer|partition_range)'
    )
    modules = (Path(__file__).parents[2] / "anemo_pipeline").rglob("*.py")
    assert [one.name for one in modules if private.search(one.read_text("utf-8"))] == ["events.py"]


def test_settings_of_an_earlier_instance_are_completed_unless_edited(folder, release):
    config = dagster_home(folder) / "dagster.yaml"
    current = config.read_text()
    earlier = (release.place / "anemo_pipeline/defs/dagster.yaml").read_text()
    for written, expected in ((earlier, current), (f"{earlier}# Mine.", f"{earlier}# Mine.")):
        config.write_text(written)
        dagster_home(folder)
        assert config.read_text() == expected
