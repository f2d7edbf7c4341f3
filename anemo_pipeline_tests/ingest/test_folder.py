import json
import os
import subprocess
import sys
from datetime import datetime

import pytest

from anemo_pipeline.errors import SettingsError, UnreadableFileError
from anemo_pipeline.ingest import InputSettings, folder, read_bytes, read_file, scan_site
from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.ingest.samples import (
    heights,
    under,
    values,
)


def test_scan_finds_data_at_any_depth_and_nothing_else(tmp_path):
    data = ["a.CSV", "baseline/2024/b.dat", "c.rld", "pairTrng1"]
    others = ["site.toml", "README.txt", "mast.JPG", ".DS_Store", "Thumbs.db", "~$a.xlsx"]
    others += ["a.csv.part", ".git/config", "report.pdf", "other.json"]
    for name in data + others:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x")
    assert scan_site(tmp_path, InputSettings()).files == tuple(tmp_path / name for name in data)


def test_folder_that_cannot_be_listed_is_an_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        scan_site(tmp_path / "dropped", InputSettings())


@pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")
def test_links_are_followed_but_not_in_circles(tmp_path):
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    site.mkdir()
    elsewhere.mkdir()
    (elsewhere / "a.csv").touch()
    (site / "linked").symlink_to(elsewhere)
    (elsewhere / "back").symlink_to(site)
    assert scan_site(site, InputSettings()).files == (site / "linked" / "a.csv",)


def test_file_too_large_or_missing_is_unreadable(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "MAX_FILE_BYTES", 3)
    (tmp_path / "a.csv").write_text("1234")
    with pytest.raises(UnreadableFileError, match=r"ridge/a\.csv: has more than 3 bytes"):
        read_bytes(tmp_path / "a.csv", "ridge/a.csv")
    with pytest.raises(UnreadableFileError, match=r"ridge/b\.csv: cannot be opened"):
        read_bytes(tmp_path / "b.csv", "ridge/b.csv")


def test_importing_the_package_loads_no_table_library():
    check = "import sys, anemo_pipeline.ingest; assert not {'pandas', 'pyarrow'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def point(height_m, columns, serials=("1",)):
    names = [{"column_name": name, "statistic_type_id": kind} for name, kind in columns.items()]
    return {
        "measurement_type_id": "wind_speed",
        "height_m": height_m,
        "mounting_arrangement": [{"boom_orientation_deg": 225}],
        "sensor": [
            {"serial_number": serial, "date_from": f"{2020 + year}-06-01T12:00:00+02:00"}
            for year, serial in enumerate(serials)
        ],
        "logger_measurement_config": [{"measurement_units_id": "mph", "column_name": names}],
    }


def described(tmp_path, *points, **settings):
    model = {"measurement_location": [{"measurement_point": points}]}
    (tmp_path / "mast.json").write_text(json.dumps(model), encoding="utf-8-sig")
    return scan_site(tmp_path, InputSettings(**settings))


def test_task_43_describes_columns_whose_names_say_nothing(tmp_path):
    site = described(tmp_path, point(81.5, {"C1": "avg", "X": "sd", "Spd40m": "ti"}))
    reading = read_file(under("C1", "X", "Spd40m", value=10).encode(), "ridge/a.csv", site.hints)
    assert reading.record.sensors == (Sensor("C1", "anemometer", 81.5, "SW"),)
    assert values(reading, "C1", "std")[0] == pytest.approx(11 * 0.44704)
    assert str(tmp_path) not in site.hints.model_dump_json()


def test_files_unit_and_site_tomls_height_go_before_task_43(tmp_path):
    site = described(tmp_path, point(81.5, {"C1": "avg"}), columns={"C1": {"height_m": 70}})
    reading = read_file(under("C1 (m/s)").encode(), "ridge/a.csv", site.hints)
    assert (heights(reading), values(reading, "C1")[0]) == ({"C1": 70}, 5.5)


def test_column_that_was_rewired_gets_no_height(tmp_path):
    site = described(tmp_path, point(80, {"C1": "avg"}), point(60, {"C1": "avg"}))
    assert heights(read_file(under("C1").encode(), "ridge/a.csv", site.hints)) == {"C1": None}


def test_only_a_new_serial_number_is_a_replacement(tmp_path):
    site = described(tmp_path, point(80, {"C1": "avg"}, serials=("A", "A", None, "B")))
    assert site.replacements == (("C1", datetime(2023, 6, 1, 12)),)


@pytest.mark.parametrize("content", ['{"measurement_location": [', '{"measurement_location": 3}'])
def test_broken_task_43_is_a_settings_error(tmp_path, content):
    (tmp_path / "mast.json").write_text(content)
    with pytest.raises(SettingsError, match=r"mast\.json: is not valid IEA Task 43"):
        scan_site(tmp_path, InputSettings())
