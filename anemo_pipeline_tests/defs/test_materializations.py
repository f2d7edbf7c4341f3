"""What Dagster shows as stale, failed and counted is what the store holds."""

import re
from itertools import product

import dagster as dg
import pytest

from anemo_pipeline.defs.instance import open_instance
from anemo_pipeline.defs.launch import run_refresh
from anemo_pipeline.defs.partitions import FILES_NAME
from anemo_pipeline.defs.specs import SPECS
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline_tests.defs.shown import (
    failed,
    materialize,
    materialized,
    not_fresh,
    start_materialize_all,
    with_status,
)
from anemo_pipeline_tests.masts import column, rows, scaled, simulate_mast, write_file

SETTINGS = 'methods = ["sector_ratio"]\n[baseline]\ndays = 10\n'
MAST = simulate_mast(20)
# In days. b.csv ends no window, so its later partitions are empty whatever it holds.
RIDGE = {"ridge/a.csv": (0, 15), "ridge/b.csv": (15, 17), "ridge/c.csv": (17, 20)}
COAST = "coast/export.csv"


def write_ridge(folder, mast, files=RIDGE):
    for file in files:
        write_file(folder, file, mast[RIDGE[file][0] * 144 : RIDGE[file][1] * 144])


@pytest.fixture(autouse=True)
def _two_sites(folder):
    folder.settings_file.write_text(SETTINGS)
    write_ridge(folder, MAST)
    write_file(folder, COAST, simulate_mast(15, seed=1))


def test_changed_file_outdates_its_own_later_partitions_until_the_next_run(folder, instance):
    run_refresh(folder)
    write_ridge(folder, scaled(MAST, "Spd60mS", 0.9, 0), ["ridge/b.csv"])
    assert materialize(folder, instance, ["raw_files"], "ridge/b.csv").success
    stale = {(asset, "ridge/b.csv"): "STALE" for asset in FILE_ASSETS[1:]}
    assert not_fresh(folder, instance) == stale
    run_refresh(folder)
    assert not_fresh(folder, instance) == {}


def test_refit_of_one_site_is_news_of_that_site_alone(folder, instance):
    run_refresh(folder)
    write_ridge(folder, scaled(MAST, "Spd60mS", 0.99, 0))
    made = materialized(materialize(folder, instance))
    assert {partition for _, partition in made} == {None, *RIDGE}
    assert not_fresh(folder, instance) == {}

    write_ridge(folder, MAST)
    materialize(folder, instance, ["models"])
    assert not_fresh(folder, instance)["model_residuals", "ridge/a.csv"] == "STALE"
    run_refresh(folder)
    assert not_fresh(folder, instance) == {}


def test_run_makes_up_for_whatever_dagster_missed(folder, instance, monkeypatch):
    monkeypatch.setattr("anemo_pipeline.defs.materializations.EVENTS_IN_RUN_LOG", 0)
    run_refresh(folder)
    before = instance.get_latest_materialization_event(dg.AssetKey("labels")).tags
    # As a run that is killed before it reports.
    write_ridge(folder, scaled(MAST, "Spd60mS", 0.9, 0), ["ridge/c.csv"])
    refresh_folder(folder)
    run_refresh(folder)
    after = instance.get_latest_materialization_event(dg.AssetKey("labels")).tags
    assert before["dagster/data_version"] != after["dagster/data_version"]

    instance.wipe_assets([dg.AssetKey("normalized")])
    run_refresh(folder)
    assert not_fresh(folder, instance) == {}


def test_site_that_cannot_be_scored_shows_as_failed_until_it_can(folder, instance):
    run_refresh(folder)
    (folder.raw / "ridge/site.toml").write_text("no_such_setting = 1")
    assert run_refresh(folder).problems
    assert failed(instance) == set(product(FILE_ASSETS, RIDGE))
    verdicts = instance.get_latest_materialization_event(dg.AssetKey("verdicts"))
    assert "site.toml" in verdicts.asset_materialization.metadata["sites not scored"].value
    assert materialized(materialize(folder, instance, FILE_ASSETS, "ridge/a.csv")) == {}

    (folder.raw / "ridge/site.toml").unlink()
    run_refresh(folder)
    assert (failed(instance), not_fresh(folder, instance)) == (set(), {})


def test_materialize_all_scores_the_other_sites_and_warns_of_their_faults(folder, instance):
    folder.settings_file.write_text("methods = ['ensemble']\n[baseline]\ndays = 10\n")
    write_file(folder, COAST, scaled(simulate_mast(25, seed=1), "Spd60mS", 0.9, 15))
    (folder.raw / "ridge/site.toml").write_text("no_such_setting = 1")
    run = start_materialize_all(folder, instance, [COAST, *RIDGE])
    assert "site.toml" in run.get_step_failure_events()[0].step_failure_data.error.message
    assert failed(instance) == set(product(FILE_ASSETS, RIDGE))
    assert set(not_fresh(folder, instance)) == failed(instance)
    assert column(folder, "SELECT DISTINCT site FROM verdicts") == ["coast"]

    check = dg.AssetCheckKey(dg.AssetKey("verdicts"), "stations_work")
    warning = instance.get_latest_asset_check_evaluation_record(check).evaluation
    assert (warning.passed, warning.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert "| coast | Spd60mS | degraded |" in warning.metadata["amiss"].value


def test_removed_files_leave_no_count_or_rejection_and_come_back_as_missing(folder, instance):
    empty, away = folder.raw / "ridge/z.csv", folder.root / "away.csv"
    empty.touch()
    materialize(folder, instance, ["warehouse"])
    assert ("labels", COAST) in with_status(instance, "MATERIALIZED")
    empty.unlink()
    (folder.raw / COAST).rename(away)
    # The sensor may notice before the run does.
    instance.delete_dynamic_partition(FILES_NAME, COAST)
    materialize(folder, instance, ["warehouse"])
    for asset in FILE_ASSETS:
        newest = instance.get_latest_materialization_event(dg.AssetKey(asset)).asset_materialization
        assert newest.partition in RIDGE
        count = column(folder, f"SELECT count(*) FROM {asset}")
        assert [newest.metadata["dagster/row_count"].value] == count

    away.rename(folder.raw / COAST)
    instance.add_dynamic_partitions(FILES_NAME, [COAST])
    assert with_status(instance, "MATERIALIZED") == set(product(FILE_ASSETS, RIDGE))
    missing = {*product(FILE_ASSETS, [COAST]), ("report", None)}
    assert {
        pair for pair, status in not_fresh(folder, instance).items() if status == "MISSING"
    } == missing
    materialize(folder, instance, ["warehouse"])
    assert with_status(instance, "MATERIALIZED") == set(product(FILE_ASSETS, [COAST, *RIDGE]))


def test_each_asset_shows_its_columns_its_rows_and_a_query_that_answers(folder, instance):
    made = materialized(materialize(folder, instance))
    for asset, spec in SPECS.items():
        table = spec.metadata["dagster/table_name"]
        shown = spec.metadata["dagster/column_schema"].columns
        types = {row[0]: row[1] for row in rows(folder, f"DESCRIBE {table}")}
        assert all(one.description and types[one.name] == one.type for one in shown)
        assert rows(folder, re.search("```sql(.*)```", spec.description, re.DOTALL)[1])
        metadata = made[asset, COAST if asset in FILE_ASSETS else None].metadata
        assert [metadata["dagster/row_count"].value] == column(
            folder, f"SELECT count(*) FROM {table}"
        )
        if asset in FILE_ASSETS:
            own = column(folder, f"SELECT count(*) FROM {table} WHERE site = 'coast'")
            assert [metadata["dagster/partition_row_count"].value] == own


def test_shared_instance_keeps_the_releases_history_and_other_projects_partitions(
    folder, release, tmp_path, monkeypatch
):
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path / "shared"))
    assert release.anemo("run", "--data", folder.root).returncode == 0
    with open_instance(folder) as instance:
        instance.add_dynamic_partitions("files", ["theirs.csv"])
        (old_run,) = instance.get_runs()
        run_refresh(folder)
        assert "theirs.csv" in instance.get_dynamic_partitions("files")
        assert set(instance.get_dynamic_partitions(FILES_NAME)) == {COAST, *RIDGE}
        of_coast = dg.AssetRecordsFilter(dg.AssetKey("labels"), [COAST])
        history = instance.fetch_materializations(of_coast, 9).records
        assert [record.run_id == old_run.run_id for record in history] == [False, True]
        assert not_fresh(folder, instance) == {}
