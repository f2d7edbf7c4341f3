"""Nothing is lost when things go wrong."""

import errno
import json
import os
import random
import shutil
import subprocess
import threading
from pathlib import Path

import duckdb
import pytest

from anemo_pipeline import ingest
from anemo_pipeline.defs.instance import dagster_home
from anemo_pipeline.defs.launch import run_refresh
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import (
    anemo,
    anemo_command,
    column,
    contents,
    make_folder,
    rows,
    simulate_mast,
    write_daily,
    write_file,
)
from anemo_pipeline_tests.servers import wait_for
from anemo_pipeline_tests.store.mishaps import change_files, disk_full_after, dying_run

KILLS = int(os.environ.get("ANEMO_TEST_KILLS", "4"))


def changed_copy(template, root):
    copy = DataFolder(shutil.copytree(template.root, root))
    change_files(copy)
    return copy


@pytest.fixture(scope="module")
def before_and_after(tmp_path_factory, scored_template):
    """A folder that has run once, the steps of its next run, and a clean build's contents."""
    root = tmp_path_factory.mktemp("kills")
    before = DataFolder(shutil.copytree(scored_template.root, root / "before"))
    run_refresh(before)
    whole = changed_copy(before, root / "whole")
    steps = int(dying_run(whole, 0).stdout)
    shutil.rmtree(whole.store)
    refresh_folder(whole)
    return before, steps, contents(whole)


@pytest.mark.parametrize("seed", range(KILLS))
def test_killed_run_leaves_the_old_database_or_the_new_and_the_next_is_clean(
    before_and_after, tmp_path, seed
):
    before, steps, clean = before_and_after
    folder = changed_copy(before, tmp_path / "data")
    share = (seed + random.Random(seed).random()) / KILLS
    killed = dying_run(folder, 1 + int(0.97 * share * steps))
    assert killed.returncode not in (0, 1), killed.stderr
    assert contents(folder) in (contents(before), clean)
    assert run_refresh(folder).problems == []
    assert contents(folder) == clean
    assert list(folder.root.rglob("*.partial*")) == []


def test_two_runs_at_once_do_the_work_once(before_and_after, tmp_path):
    before, _, clean = before_and_after
    folder = changed_copy(before, tmp_path / "data")
    shutil.rmtree(folder.dagster_home)
    command = anemo_command("run", "--json", "--data", folder.root)
    with folder.writing():
        other = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        results = []
        scheduled = threading.Thread(target=lambda: results.append(run_refresh(folder)))
        scheduled.start()
        wait_for(lambda: len(list(folder.dagster_home.glob("history/runs/*-*.db"))) == 2, "both")
    scheduled.join()
    read = json.loads(other.communicate()[0])["recomputed"]["raw_files"]
    assert other.returncode == 0
    assert sorted([read, results[0].counts()["raw_files"]]) == [0, 2]
    assert contents(folder) == clean


def test_database_that_cannot_be_replaced_is_a_warning(scored, monkeypatch):
    replace = Path.replace

    def as_on_windows(source, target):
        if target == scored.database:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    change_files(scored)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        assert "open in another program" in refresh_folder(scored).warnings[0]
    assert "ridge/2024-01-25.csv" in column(scored, "SELECT file FROM files")
    assert not refresh_folder(scored).warnings
    assert scored.database.read_bytes() == scored.own_database.read_bytes()


def test_file_that_is_still_being_copied_is_read_whole_next_time(folder, monkeypatch):
    path = write_file(folder, "ridge/export.csv", simulate_mast(2))
    whole, read_bytes = path.read_bytes(), ingest.read_bytes
    path.write_bytes(whole[: len(whole) // 3])
    assert refresh_folder(folder).problems == []

    def read_while_it_grows(path, name):
        content = read_bytes(path, name)
        path.write_bytes(whole)
        return content

    path.write_bytes(whole[: len(whole) // 2])
    with monkeypatch.context() as patch:
        patch.setattr(ingest, "read_bytes", read_while_it_grows)
        assert "still being written" in refresh_folder(folder).rejected["ridge/export.csv"]
    refresh_folder(folder)
    assert rows(folder, "SELECT status, row_count FROM files") == [("ok", 288)]


@pytest.mark.parametrize("writes_left", [0, 7, 40])
def test_full_disk_is_named_and_costs_nothing(before_and_after, tmp_path, writes_left):
    before, _, clean = before_and_after
    folder = changed_copy(before, tmp_path / "data")
    with disk_full_after(writes_left), pytest.raises((OSError, AnemoError), match="No space left"):
        refresh_folder(folder)
    # Where the database could still be written, `sites` says what went wrong.
    assert contents(folder) | {"sites": None} == contents(before) | {"sites": None}
    causes = column(folder, "SELECT problem FROM sites WHERE problem NOT NULL")
    assert all("No space left" in cause for cause in causes)
    assert refresh_folder(folder).problems == []
    assert contents(folder) == clean


@pytest.mark.parametrize("damage", ["flip a byte", "truncate", "delete"])
@pytest.mark.parametrize(
    "pattern",
    [
        "store/results/coast*/raw_files/*",
        "store/results/*/normalized/*",
        "store/results/coast*/models/*",
        "store/results/*/labels/*",
        "store/results/*/verdicts/*",
        "store/results/coast*/*.json",
        "**/*.duckdb",
    ],
)
def test_damaged_file_is_rebuilt(scored, pattern, damage):
    before, paths = contents(scored), list(scored.root.glob(pattern))
    assert paths
    for path in paths:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 0xFF
        path.write_bytes(content if damage == "flip a byte" else content[:100])
        if damage == "delete":
            path.unlink()
    assert refresh_folder(scored).problems == []
    assert contents(scored) == before
    assert scored.database.read_bytes() == scored.own_database.read_bytes()


@pytest.mark.parametrize("file", ["dagster.yaml", "history/runs.db", "history/runs/index.db"])
def test_damaged_dagster_instance_is_named_with_the_remedy(scored, file):
    (dagster_home(scored) / file).write_bytes(b"{ damaged" * 500)
    with pytest.raises(AnemoError, match="it holds no results"):
        run_refresh(scored)


@pytest.mark.parametrize("left", ["nothing", "an empty folder", "a file"])
def test_lost_raw_folder_wipes_nothing(scored, left):
    before = contents(scored)
    away = scored.raw.rename(scored.root / "away")
    if left == "an empty folder":
        scored.raw.mkdir()
    elif left == "a file":
        scored.raw.touch()
    with pytest.raises(AnemoError, match="results are kept"):
        refresh_folder(scored)
    assert contents(scored) == before
    assert any(away.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege on Windows")
def test_site_on_a_dropped_drive_keeps_its_results_and_the_others_are_scored(scored, tmp_path):
    coast = rows(scored, "FROM verdicts WHERE site = 'coast'")
    shutil.rmtree(scored.raw / "coast")
    (scored.raw / "coast").symlink_to(tmp_path / "dropped")
    write_daily(scored, "ridge", simulate_mast(23)[22 * 144 :])
    result = refresh_folder(scored)
    assert ["coast" in problem for problem in result.problems] == [True]
    assert result.counts()["raw_files"] == 1
    assert rows(scored, "FROM verdicts WHERE site = 'coast'") == coast


def test_moved_folder_answers_at_once_and_recomputes_nothing(scored, tmp_path):
    before = contents(scored)
    moved = DataFolder(scored.root.rename(tmp_path / "Zoë's «ветер» [1] a=b 100%"))
    assert contents(moved) == before
    assert set(run_refresh(moved).counts().values()) == {0}
    with duckdb.connect(moved.database, read_only=True) as database:
        assert (
            database.execute("SELECT count(*) FROM filtered").fetchone()[0] == before["filtered"][0]
        )


def test_awkward_names_stay_as_they_are(tmp_path):
    folder = make_folder(tmp_path / "data", 'methods = ["paired_difference"]')
    names = ["a...b.csv", "[x],y.csv", "50%25.csv", "it's; --.csv", "風.csv"]
    names += [] if os.name == "nt" else ['*?"|.csv', "two\nlines.csv"]
    files = sorted(f"O'Neil [2]/{name}" for name in names)
    for day, file in enumerate(files):
        write_file(folder, file, simulate_mast(7)[day * 144 : (day + 1) * 144])
    assert run_refresh(folder).rejected == {}
    assert sorted(column(folder, "SELECT DISTINCT file FROM filtered")) == files


def test_store_of_a_newer_format_is_refused_untouched(scored):
    def snapshot():
        return {path: path.stat().st_mtime_ns for path in scored.root.rglob("*")}

    (scored.store / "format_version").write_text("3\n")
    before = snapshot()
    for command in (["run"], ["demo"], ["sql", "SELECT 1"]):
        done = anemo(*command, "--data", scored.root)
        assert (done.returncode, "Upgrade Anemo" in done.stderr) == (2, True)
    assert snapshot() == before
