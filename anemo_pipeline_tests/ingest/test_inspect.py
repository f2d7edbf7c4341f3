import subprocess
import sys
import tomllib

import pytest

from anemo_pipeline.ingest import InputSettings
from anemo_pipeline.ingest.site_toml import toml_for_reading
from anemo_pipeline_tests.ingest.samples import (
    CLEAN,
    START,
    assert_same,
    heights,
    read,
    stamped,
    under,
)
from anemo_pipeline_tests.ingest.test_makers import symphonie_pro
from anemo_pipeline_tests.ingest.test_phm import shear
from anemo_pipeline_tests.ingest.test_scada import long_table, own_file, wide_table


@pytest.fixture
def site(tmp_path):
    folder = tmp_path / "raw" / "ridge"
    folder.mkdir(parents=True)
    return folder


def inspect(path, content, *options):
    path.write_text(content, encoding="utf-8")
    command = [sys.executable, "-m", "anemo_pipeline", "inspect", str(path), *options]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_shows_what_was_understood_with_the_sites_settings_and_other_files(site):
    (site / "site.toml").write_text("[input.columns]\nSpd80m = { height_m = 79.5 }")
    (site / "other.csv").write_text(stamped("Time", ["23/04/2024 00:00"]))
    done = inspect(site / "a.csv", "Time,Spd80m [mph],Rain\n03/04/2024 00:00,5,12\n")
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert "Period: 2024-04-03 00:00:00 to 2024-04-03 00:00:00" in lines
    assert "Spd80m [mph] anemometer Spd80m mean 79.5 mph" in lines
    assert "Rain ignored" in lines


def test_refused_file_gets_lines_that_make_it_readable(site):
    done = inspect(site / "a.csv", under("A1"))
    assert done.returncode == 1
    assert done.stderr.startswith("ridge/a.csv: no column names an anemometer")
    settings = tomllib.loads(done.stdout.replace('# "A1"', '"A1"'))["input"]
    assert heights(read(under("A1"), **settings)) == {"A1": 80}


def test_toml_option_prints_only_toml(tmp_path):
    done = inspect(tmp_path / "a.csv", CLEAN, "--toml")
    assert tomllib.loads(done.stdout)["input"]["columns"]["Spd60m"]["height_m"] == 60


@pytest.mark.parametrize(
    "content",
    [
        under('Spd "top" \\ 80m [mph]', "Spd60m_avg", "Spd60m_std", "Dir", "BattV"),
        symphonie_pro(START),
        shear(),
        long_table(),
        own_file("T01"),
        wide_table("T01_ws,T02_ws,T01_power,T02_power"),
    ],
    ids=range(6),
)
def test_printed_settings_change_nothing_for_this_file_or_the_next(content):
    settings = tomllib.loads(toml_for_reading(read(content, "farm/A.csv"), InputSettings()))[
        "input"
    ]
    assert_same(read(content, "farm/B.csv", **settings).record, read(content, "farm/B.csv").record)
