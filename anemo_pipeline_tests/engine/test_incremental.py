import os
import shutil

import numpy as np
import pytest

from anemo_pipeline.engine.request import FILE_ASSETS, Request
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.tables import SCHEMAS
from anemo_pipeline_tests.masts import (
    QUICK_SETTINGS,
    column,
    contents,
    make_folder,
    rows,
    scaled,
    simulate_mast,
    write_daily,
    write_file,
)


def recomputed(folder):
    result = refresh_folder(folder)
    assert result.problems == []
    return {asset: result.recomputed(asset) for asset, count in result.counts().items() if count}


def add_settings(folder, text):
    folder.settings_file.write_text(QUICK_SETTINGS + text)


def fresh_build(folder, root):
    fresh = make_folder(root, folder.settings_file.read_text())
    shutil.copytree(folder.raw, fresh.raw, dirs_exist_ok=True)
    refresh_folder(fresh)
    return fresh


def test_second_run_recomputes_nothing_and_leaves_the_database(scored):
    written = scored.database.stat().st_mtime_ns
    assert recomputed(scored) == {}
    assert scored.database.stat().st_mtime_ns == written


def test_touched_but_identical_file_recomputes_nothing(scored):
    path = scored.raw / "ridge/2024-01-05.csv"
    path.write_bytes(path.read_bytes())
    assert recomputed(scored) == {}


def test_edit_that_keeps_size_and_time_is_noticed(scored, monkeypatch):
    monkeypatch.setattr("anemo_pipeline.stages.raw_files._SETTLED_NS", 0)
    refresh_folder(scored)
    assert recomputed(scored) == {}
    path = scored.raw / "ridge/2024-01-20.csv"
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b",9.", b",8."))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert recomputed(scored)["raw_files"] == {"ridge/2024-01-20.csv"}


def test_new_daily_file_recomputes_itself_and_the_holder_of_the_open_window(scored):
    write_daily(scored, "ridge", simulate_mast(23)[22 * 144 :])
    new, holder = "ridge/2024-01-25.csv", "ridge/2024-01-24.csv"
    assert recomputed(scored) == {"raw_files": {new}} | {a: {new, holder} for a in FILE_ASSETS[1:]}


def test_change_that_no_stage_reads_stops_at_raw_files(scored):
    write_file(scored, "coast/export.csv", simulate_mast(15, seed=1).assign(Rain=11.0))
    assert recomputed(scored) == {"raw_files": {"coast/export.csv"}}


def test_export_that_grows_past_the_baseline_refits_nothing(folder):
    mast = simulate_mast(14)
    write_file(folder, "ridge/export.csv", mast[: 12 * 144])
    refresh_folder(folder)
    write_file(folder, "ridge/export.csv", mast)
    assert set(recomputed(folder)) == set(FILE_ASSETS)


def test_new_threshold_recomputes_only_labels(scored):
    add_settings(scored, "[aann.labels]\nthreshold_m_s = 0.5")
    assert set(recomputed(scored)) == {"labels"}
    statuses = "SELECT DISTINCT status FROM labels WHERE method = 'aann' AND sensor = 'Spd60mN'"
    assert column(scored, statuses) == ["degraded"]


def test_new_filter_setting_recomputes_filtered_onward(scored):
    add_settings(scored, "[paired_difference.filtered]\nmin_direction_deg = 150")
    assert set(recomputed(scored)) == set(FILE_ASSETS[1:])


def test_site_settings_leave_other_sites_alone(scored):
    (scored.raw / "coast/site.toml").write_text("[aann.normalized]\nexponent = 0.2")
    changed = recomputed(scored)
    assert set(changed) == {"models", *FILE_ASSETS[2:]}
    assert set().union(*changed.values()) == {"coast", "coast/export.csv"}


def test_changed_baseline_refits_that_site_alone(scored):
    write_daily(scored, "ridge", scaled(simulate_mast(23), "Spd40mN", 1.02, 0)[144:288])
    changed = recomputed(scored)
    assert changed["models"] == {"ridge"}
    assert all(name.startswith("ridge") for names in changed.values() for name in names)


def test_switching_a_method_on_recomputes_no_other_and_off_leaves_nothing(scored):
    def stored_files():
        return {path: path.stat().st_mtime_ns for path in scored.site_stores.glob("r*/norm*/*")}

    before, stored = contents(scored), stored_files()
    scored.settings_file.write_text(QUICK_SETTINGS.replace('"aann"', '"aann", "shear_profile"'))
    refresh_folder(scored)
    assert stored.items() < stored_files().items()
    assert "shear_profile" in column(scored, "SELECT method FROM labels")
    add_settings(scored, "")
    refresh_folder(scored)
    assert contents(scored) == before


@pytest.mark.parametrize("new_name", [None, "ridge/later/renamed.csv"])
def test_deleted_or_renamed_file_leaves_no_rows(scored, new_name):
    file = "ridge/2024-01-17.csv"

    def mentions():
        with connect(scored) as database:
            return [
                name
                for name, schema in SCHEMAS.items()
                if "file" in schema.names
                and database.execute(f"FROM {name} WHERE file = ?", [file]).fetchone()
            ]

    assert set(FILE_ASSETS) < set(mentions())
    if new_name:
        os.renames(scored.raw / file, scored.raw / new_name)
    else:
        (scored.raw / file).unlink()
    refresh_folder(scored)
    assert mentions() == []


def test_deleted_site_leaves_no_rows(scored, tmp_path):
    shutil.rmtree(scored.raw / "ridge")
    refresh_folder(scored)
    assert contents(scored) == contents(fresh_build(scored, tmp_path / "fresh"))


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_changes_equals_a_fresh_build(folder, tmp_path, seed):
    random = np.random.default_rng(seed)
    mast = scaled(simulate_mast(30, seed), "Spd60mS", 0.94, 18)

    def any_rows():
        first = random.integers(0, 25 * 144)
        piece = mast[first : first + random.integers(1, 12 * 144)] * random.choice([1, 1, 1.01])
        return piece.drop(columns=list(piece.filter(like=random.choice(["none", "Dir", "20m"]))))

    def any_name():
        return f"{random.choice(['a', 'a', 'a', 'a/baseline', 'b'])}/{random.integers(9)}.csv"

    write_file(folder, "a/first.csv", mast[: 16 * 144])
    for _ in range(10):
        present = sorted(folder.raw.rglob("*.csv"))
        change = random.choice(["add", "add", "edit", "delete", "rename", "break"])
        if change == "add" or not present:
            write_file(folder, any_name(), any_rows())
        elif change == "edit":
            any_rows().to_csv(random.choice(present))
        elif change == "delete":
            random.choice(present).unlink()
        elif change == "rename":
            target = folder.raw / any_name()
            target.parent.mkdir(parents=True, exist_ok=True)
            random.choice(present).replace(target)
        else:
            random.choice(present).write_bytes(b"\x1f\x8b broken")
        partial = Request(random.choice(FILE_ASSETS), frozenset(["a/first.csv"]))
        assert refresh_folder(folder, random.choice([partial, Request()])).problems == []
    assert refresh_folder(folder).problems == []
    assert contents(folder) == contents(fresh_build(folder, tmp_path / "fresh"))


def test_one_export_and_daily_files_give_the_same_results(tmp_path):
    folder = make_folder(tmp_path, "[baseline]\ndays = 12\n[aann.models]\nmax_iterations = 20")
    # The first file is shorter than the rows that the paper drops from a record's start.
    mast = scaled(simulate_mast(28), "Spd60mS", 0.94, 18)[144 * 5 - 8 :]
    write_file(folder, "export/all.csv", mast)
    write_daily(folder, "daily", mast)
    refresh_folder(folder)
    for relation in ("verdicts", "labels", "episodes"):
        sql = f"SELECT * EXCLUDE (site, file) FROM {relation} WHERE site = ? ORDER BY ALL"
        assert rows(folder, sql, "export") == rows(folder, sql, "daily") != []
    dropped = """SELECT count(DISTINCT time) FROM filtered
        WHERE reason = 'start_of_record' GROUP BY site"""
    assert column(folder, dropped) == [20, 20]


def test_later_files_change_no_closed_verdict(folder):
    mast = scaled(simulate_mast(32), "Spd40mN", 0.95, 17)
    closed = "FROM verdicts WHERE window_end <= '2024-01-23' ORDER BY ALL"
    write_daily(folder, "ridge", mast[: 21 * 144])
    refresh_folder(folder)
    nightly = rows(folder, closed)
    write_daily(folder, "ridge", mast)
    refresh_folder(folder)
    assert rows(folder, closed) == nightly != []


def test_requested_file_is_scored_without_the_others(folder):
    write_daily(folder, "ridge", simulate_mast(15))
    write_daily(folder, "coast", simulate_mast(2))
    refresh_folder(folder, Request("labels", frozenset(["ridge/2024-01-17.csv"])))
    assert column(folder, "SELECT DISTINCT file FROM labels") == ["ridge/2024-01-17.csv"]
    assert column(folder, "SELECT DISTINCT site FROM files") == ["ridge"]
