import csv
import io
import json
import os
import subprocess
import sys
import time
from importlib.resources import files

import pytest

from anemo_pipeline.defs.launch import run_refresh
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import (
    QUICK_SETTINGS,
    anemo,
    column,
    rows,
    simulate_mast,
    write_file,
)


def test_demo_finds_the_dead_anemometer_and_then_the_injected_faults(tmp_path):
    done = anemo("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert ["demo", "Spd80mS", "failed", "2017-09-04"] in [
        line.split()[:4] for line in done.stdout.splitlines()
    ]
    folder = DataFolder(tmp_path / "data")
    assert column(folder, "SELECT count(*) FROM files") == [20]
    since = "FROM verdicts WHERE sensor = 'Spd80mS' AND window_end > '2017-09-04'"
    assert column(folder, f"SELECT DISTINCT status {since}") == ["failed"]
    assert sum(path.stat().st_size for path in folder.store.rglob("*")) <= 60_000_000

    done = anemo("demo", "--injected", cwd=tmp_path)
    assert (done.returncode, "faults were injected" in done.stdout) == (0, True)
    found = """SELECT sensor, kind, start_time::DATE - DATE '2017-02-06', coalesce(loss_pct, size)
        FROM (FROM episodes UNION ALL BY NAME FROM events)
        WHERE site = 'demo-injected-faults' AND kind NOT IN ('icing', 'failed') ORDER BY sensor"""
    assert rows(folder, found) == [
        ("Dir38mS", "vane_turned", 42, pytest.approx(20, abs=2)),
        ("Spd80mN", "degraded", pytest.approx(0, abs=1), pytest.approx(2.2, abs=0.6)),
    ]
    (page,) = folder.reports.glob("demo_injected_faults-*.html")
    assert "faults were injected" in page.read_text("utf-8")


def test_sample_is_small_and_credited():
    sample = {
        one.name: one.read_bytes()
        for one in files("anemo_pipeline.sample").joinpath("brightwind").iterdir()
    }
    assert sum(map(len, sample.values())) <= 5_000_000
    assert b"MIT License" in sample["LICENSE.txt"]


def test_run_rejects_a_bad_file_scores_the_rest_and_changes_no_raw_file(folder):
    write_file(folder, "ridge/export.csv", simulate_mast(3))
    (folder.raw / "ridge/broken.csv.gz").write_bytes(b"\x1f\x8b\x08 not gzip")
    raw = {path: path.read_bytes() for path in folder.raw.rglob("*.*")}
    done = anemo("run", "--json", env=os.environ | {"ANEMO_DATA_DIR": str(folder.root)})
    assert done.returncode == 1
    recomputed = dict.fromkeys(FILE_ASSETS, 2) | {"models": 1}
    assert json.loads(done.stdout) == {
        "recomputed": recomputed,
        "rejected": ["ridge/broken.csv.gz"],
    }
    (message,) = column(folder, "SELECT message FROM files WHERE status = 'rejected'")
    assert done.stderr == f"{message}\n"
    assert column(folder, "SELECT DISTINCT file FROM labels") == ["ridge/export.csv"]
    assert {path: path.read_bytes() for path in folder.raw.rglob("*.*")} == raw


def test_one_sites_wrong_setting_is_named_and_stops_no_other(scored):
    (scored.raw / "coast/site.toml").write_text("[baseline]\ndasy = 30")
    write_file(scored, "ridge/new.csv", simulate_mast(23)[22 * 144 :])
    done = anemo("run", "--data", scored.root)
    assert done.returncode == 2
    assert done.stderr.endswith("Did you mean baseline.days?\n")
    assert "Traceback" not in done.stderr
    assert column(scored, "SELECT count(*) FROM files") == [24]


@pytest.mark.parametrize("command", [["run"], ["sql", "SELECT 1"], ["score", "absent.csv"]])
def test_nothing_to_work_on_is_one_line_and_makes_no_folder(tmp_path, command):
    done = anemo(*command, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert list(tmp_path.iterdir()) == []


def test_score_gives_the_pipelines_verdicts_and_leaves_nothing(scored, tmp_path):
    here = tmp_path / "here"
    here.mkdir()
    (here / "mast.csv").write_bytes((scored.raw / "coast/export.csv").read_bytes())
    (here / "site.toml").write_text(QUICK_SETTINGS)
    done = anemo(
        "score", "mast.csv", "--format", "json", cwd=here, env=os.environ | {"TMPDIR": str(here)}
    )
    stored = (
        "SELECT sensor, window_start::TEXT, reason FROM verdicts WHERE site = 'coast' ORDER BY 2, 1"
    )
    printed = [
        (one["sensor"], one["window_start"], one["reason"]) for one in json.loads(done.stdout)
    ]
    assert printed == rows(scored, stored)
    assert sorted(path.name for path in here.iterdir()) == ["mast.csv", "site.toml"]


def test_sql_prints_each_format(scored):
    def printed(form):
        sql = "SELECT '=1+1' AS a, '[red]é' AS b, -2.5::DOUBLE AS c, 'nan'::DOUBLE AS d"
        return anemo("sql", sql, "--format", form, "--data", scored.root).stdout

    assert json.loads(printed("json")) == [{"a": "=1+1", "b": "[red]é", "c": -2.5, "d": None}]
    assert list(csv.reader(io.StringIO(printed("csv"))))[1] == ["'=1+1", "[red]é", "-2.5", "nan"]
    assert printed("table").split()[-4:] == ["=1+1", "[red]é", "-2.5", "nan"]


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM verdicts",
        "CREATE TABLE mine AS SELECT 1; SELECT 1",
        "COPY files TO '{target}'",
        "EXPLAIN ANALYZE COPY files TO '{target}'",
        "SELECT 1; ATTACH '{target}'",
        "SELEC 1",
        "",
    ],
)
def test_sql_refuses_what_is_no_query(scored_template, tmp_path, statement):
    with pytest.raises(AnemoError):
        query(scored_template, statement.format(target=tmp_path / "written"))
    assert list(tmp_path.iterdir()) == []


def imported_by(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "anemo_pipeline", *arguments],
        env=os.environ | {"ANEMO_DATA_DIR": str(folder.root)},
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "SELECT count(*) FROM verdicts"]])
def test_light_commands_import_neither_dagster_nor_torch(scored_template, arguments):
    imported = imported_by(scored_template, *arguments)
    assert "typer" in imported
    assert not {"dagster", "torch", "scipy"} & imported


def test_run_with_nothing_to_do_imports_no_heavy_library(folder):
    write_file(folder, "ridge/a.csv", simulate_mast(6))
    # A file this fresh is read again by the next run.
    time.sleep(3)
    run_refresh(folder)
    imported = imported_by(folder, "run")
    assert "dagster" in imported
    assert not {"scipy", "pandas", "torch", "matplotlib"} & imported
