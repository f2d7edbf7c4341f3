import csv
import io
import json
import sys
from typing import get_args

import pytest

from anemo_pipeline.cli import main
from anemo_pipeline.methods.evidence import EventKind
from anemo_pipeline_tests.methods.conditions.scenes import Scene

COLUMNS = {"top_a": "Spd80mN", "top_b": "Spd80mS", "low": "Spd40mN", "vane": "Dir78mS"}
QUICK = ("--cases", "1", "--days", "10", "--no-events")


@pytest.fixture
def data(tmp_path):
    scene = Scene(50)
    site = tmp_path / "raw" / "ridge"
    site.mkdir(parents=True)
    rows = zip(scene.times, *(scene.channels[name, "mean"] for name in COLUMNS), strict=True)
    with (site / "mast.csv").open("w", newline="") as text:
        csv.writer(text).writerows([("Timestamp", *COLUMNS.values()), *rows])
    (site / "site.toml").write_text(
        'methods = ["paired_difference", "sector_ratio"]\n[baseline]\ndays = 25\n'
    )
    return tmp_path


@pytest.fixture
def evaluate(data, monkeypatch, capsys):
    def run(*options):
        monkeypatch.setattr(sys, "argv", ["anemo", "evaluate", "--data", str(data), *options])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_it_ends_with_what_the_mast_can_detect_and_writes_nothing(data, evaluate):
    before = sorted(data.rglob("*"))
    status, output, _ = evaluate(*QUICK, "--events")
    assert status == 0
    conclusion = output.split("What ridge can detect")[1]
    assert "finds a steady loss of" in conclusion
    assert "events that are no wear" in conclusion
    injected = set(get_args(EventKind)) - {"power_changed", "offset_changed"}
    assert all(kind in output for kind in injected)
    assert sorted(data.rglob("*")) == before


def test_csv_and_json_hold_the_same_figures_and_nothing_else(evaluate):
    records = json.loads(evaluate(*QUICK, "--format", "json")[1])
    lines = list(csv.DictReader(io.StringIO(evaluate(*QUICK, "--format", "csv")[1])))
    assert [line["measure"] for line in lines] == [record["measure"] for record in records]
    dead = {"method": "verdict", "test": "dead", "sensor": None, "measure": "flagged_pct"}
    assert [one["value"] for one in records if one.items() >= dead.items()] == [100]


def test_what_the_review_file_excludes_gets_no_fault_and_counts_for_nothing(data, evaluate):
    (data / "review").mkdir()
    (data / "review/ridge.csv").write_text("sensor,start,end,decision\nSpd40mN,2024-01-20,,exclude")
    records = json.loads(evaluate(*QUICK, "--format", "json")[1])
    assert {one["sensor"] for one in records} == {None, "Spd80mN", "Spd80mS"}


def test_a_rejected_file_is_named_and_the_rest_evaluated(data, evaluate):
    (data / "raw" / "ridge" / "cut.csv.gz").write_bytes(b"\x1f\x8b\x08")
    status, output, errors = evaluate(*QUICK)
    assert (status, "cut.csv.gz" in errors, "can detect" in output) == (1, True, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--site", "rigde"], "Choose from: ridge"),
        ([], "lower --days"),
        (["--cleaning-file", "absent.csv"], "absent.csv"),
    ],
)
def test_a_mistake_gets_a_sentence(evaluate, options, message):
    status, output, errors = evaluate(*options)
    assert (status, output) == (2, "")
    assert message in errors
