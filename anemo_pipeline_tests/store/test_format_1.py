"""Folders that the release really wrote, and the programs that were written against it."""

import json
import shutil
import time

import duckdb
import pytest

from anemo_pipeline.engine.request import Request
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.report.exports.cleaned import export_cleaned
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.stages.report import refresh_reports
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import (
    QUICK_SETTINGS,
    anemo,
    column,
    contents,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_daily,
    write_file,
)
from anemo_pipeline_tests.store.mishaps import disk_full_after, dying_run

COLUMNS = """SELECT table_name, column_name, data_type FROM information_schema.columns
    WHERE NOT starts_with(table_name, '_')"""
COMMANDS = """
import importlib, json, pkgutil, typer
from anemo_pipeline import cli

for module in pkgutil.iter_modules(cli.commands.__path__):
    importlib.import_module(f"{cli.commands.__name__}.{module.name}")

def words(command, path):
    yield from (f"{path} {flag}" for one in command.params for flag in one.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from words(inner, f"{path} {name}")

found = list(words(typer.main.get_command(cli.app), "anemo"))
"""


@pytest.fixture(scope="module")
def written(release, tmp_path_factory):
    """A worn cup that has raised an alert, a second site and a rejected file."""
    folder = make_folder(tmp_path_factory.mktemp("format-1"), QUICK_SETTINGS)
    worn = scaled(simulate_mast(26), "Spd60mS", 0.95, 15)
    write_daily(folder, "ridge", worn[: 14 * 144])
    write_file(folder, "coast/export.csv", simulate_mast(26, seed=1))
    assert release.anemo("run", "--data", folder.root).returncode == 0
    write_daily(folder, "ridge", worn[14 * 144 :])
    (folder.raw / "ridge/cut.csv.gz").write_bytes(b"\x1f\x8b\x08 cut short")
    assert release.anemo("run", "--data", folder.root).returncode == 1
    assert (folder.store / "format_version").read_text() == "1\n"
    return folder


@pytest.fixture
def old(written, tmp_path):
    return DataFolder(shutil.copytree(written.root, tmp_path / "old"))


@pytest.fixture(scope="module")
def clean(written, tmp_path_factory):
    folder = make_folder(tmp_path_factory.mktemp("clean"))
    shutil.copytree(written.raw, folder.raw, dirs_exist_ok=True)
    refresh_folder(folder)
    return contents(folder)


def counts(database, where="true"):
    names = {table for table, _, _ in database.execute(COLUMNS).fetchall()}
    return {
        name: count
        for name in names
        if (count := database.execute(f"SELECT count(*) FROM {name} WHERE {where}").fetchone()[0])
    }


def test_it_answers_exports_and_reports_before_its_first_run(written, old, release, tmp_path):
    with duckdb.connect(written.database, read_only=True) as before, connect(old) as now:
        assert counts(now).items() >= counts(before).items()
    export_cleaned(old, "ridge", tmp_path / "cleaned.csv", parquet=False, reconstruct=True)
    assert len((tmp_path / "cleaned.csv").read_text().splitlines()) == 1 + 26 * 144 * 4
    assert refresh_reports(old).problems == []
    assert release.anemo("sql", "SELECT 1", "--data", old.root).returncode == 0


def test_first_run_equals_a_clean_build_and_repeats_no_alert(old, clean, release):
    alerts, columns = rows(old, "FROM alerts"), rows(old, COLUMNS)
    assert {"episode_started", "file_rejected"} < set(column(old, "SELECT kind FROM alerts"))
    assert refresh_folder(old).problems == []
    assert contents(old) == clean
    assert rows(old, "FROM alerts") == alerts
    assert set(columns) <= set(rows(old, COLUMNS))
    refused = release.anemo("run", "--data", old.root)
    assert (refused.returncode, "Upgrade Anemo" in refused.stderr) == (2, True)


@pytest.mark.parametrize("why", ["not asked for", "cannot be scored"])
def test_site_that_the_first_run_passes_over_keeps_its_results(old, why):
    def of_coast():
        with connect(old) as database:
            return counts(database, "site = 'coast'"), rows(
                old, "FROM verdicts WHERE site = 'coast'"
            )

    before = of_coast()
    if why == "cannot be scored":
        old.site_settings_file("coast").write_text("not TOML")
        assert len(refresh_folder(old).problems) == 1
    else:
        refresh_folder(old, Request("raw_files", frozenset({"ridge/2024-01-03.csv"})))
    assert of_coast() == before


def test_its_files_stay_for_a_day_for_open_sessions(old, clean, monkeypatch):
    before = {path: path.read_bytes() for path in old.format_1_stores.rglob("*.parquet")}
    refresh_folder(old)
    assert {path: path.read_bytes() for path in old.format_1_stores.rglob("*.parquet")} == before
    tomorrow = time.time() + 25 * 3600
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    refresh_folder(old)
    assert not old.format_1_stores.exists()
    assert contents(old) == clean


@pytest.mark.parametrize(
    ("mishap", "step"), [("kill", 150), ("kill", 600), ("disk", 0), ("disk", 30), ("disk", 130)]
)
def test_migration_that_is_cut_short_is_finished_by_the_next_run(old, clean, mishap, step):
    before, alerts = contents(old), rows(old, "FROM alerts")
    if mishap == "kill":
        assert dying_run(old, step).returncode not in (0, 1)
    else:
        with disk_full_after(step), pytest.raises((OSError, AnemoError), match="No space left"):
            refresh_folder(old)
    assert contents(old) == before
    assert refresh_folder(old).problems == []
    assert contents(old) == clean
    assert rows(old, "FROM alerts") == alerts


def test_every_setting_of_the_release_is_still_taken(release, tmp_path):
    assert release.anemo("init", "--data", tmp_path).returncode == 0
    path = tmp_path / "anemo.toml"
    path.write_text(path.read_text().replace("\n# ", "\n"))
    assert len(load_folder_settings(path).model_fields_set) > 10
    assert anemo("run", "--data", tmp_path).returncode == 0


def test_every_command_and_flag_of_the_release_is_still_there(release):
    released = json.loads(release.python("-c", f"{COMMANDS}print(json.dumps(found))").stdout)
    present = {}
    exec(COMMANDS, present)
    assert "anemo export flags --site" in released
    assert set(released) <= set(present["found"])
