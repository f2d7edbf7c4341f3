import csv
import io

import numpy as np
import pytest

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.challenge import read_truth, score_simulation, simulate, write_corpus
from anemo_pipeline.evaluation.challenge.defects import draw_fault, draw_icing
from anemo_pipeline.evaluation.challenge.masts import draw_mast, flow_distortion
from anemo_pipeline.evaluation.challenge.weather import draw_weather
from anemo_pipeline.evaluation.measures import select
from anemo_pipeline.settings import SiteSettings


@pytest.fixture(scope="module")
def corpus():
    return list(simulate(3, paired_files=60, shear_files=10))


def mast_and_weather(temperature_c=10.0):
    random = np.random.default_rng(0)
    mast = draw_mast(random, np.array([50.0, 10.0]), np.full(2, 90.0), temperature_c)
    return random, mast, draw_weather(random, mast, 50 * 144)


def test_the_files_have_the_challenges_rows_and_columns(corpus):
    shapes = {}
    for file in corpus:
        lines = file.text.splitlines()
        shapes.setdefault((file.layout, len(lines)), []).append(len(lines[0].split("\t")))
    assert shapes["pair", 3600] == [16] * 12
    assert shapes["pair", 720] == [16] * 60
    # Heights, 20 or 24 statistics, a date and a time.
    assert sorted(shapes["shear", 3600]) == [25] * 2 + [30] * 5
    assert len(shapes["shear", 720]) == 10


def test_a_seed_fixes_the_files_and_a_smaller_corpus_is_the_start_of_a_larger(corpus):
    shear = [file for file in corpus if file.layout == "shear"]
    assert list(simulate(3, paired_files=0, shear_files=2)) == shear[:9]
    assert next(simulate(4)).text != corpus[0].text


def test_statistics_are_ordered_and_never_below_the_floor(corpus):
    rows = np.loadtxt(io.StringIO(corpus[0].text))
    for mean, _, highest, lowest in (rows[:, :4].T, rows[:, 4:8].T):
        assert (lowest <= mean).all()
        assert (mean <= highest).all()
        assert lowest.min() == 0.4


def test_the_answer_shows_in_the_speeds(corpus):
    """A steady fault moves the pair's ratio by its loss, measured away from shadow and ice."""

    def log_ratio(file):
        rows = np.loadtxt(io.StringIO(file.text))
        return np.median(np.log(rows[:, 0] / rows[:, 4])[rows[:, [0, 4]].min(axis=1) > 5])

    steady = [
        file
        for file in corpus
        if file.layout == "pair"
        and {fault.kind for fault in file.faults.values()} == {"steady", "none"}
    ]
    assert steady
    for file in steady:
        first, second = (fault.loss_pct for fault in file.faults.values())
        shift = 100 * (log_ratio(file) - log_ratio(corpus[file.mast - 1]))
        assert shift == pytest.approx(second - first, abs=2)
        assert file.code == (first > 2) + 2 * (second > 2)


def test_training_files_have_no_fault(corpus):
    kinds = {fault.kind for file in corpus if file.training for fault in file.faults.values()}
    assert kinds == {"none"}


def test_the_wake_lies_opposite_the_boom():
    _, mast, _ = mast_and_weather()
    distortion = flow_distortion(mast, np.arange(360.0), np.full(360, 7.0))[:, 0]
    assert distortion.argmin() == pytest.approx(270, abs=10)
    assert distortion.min() < 0.9
    assert distortion[:180] == pytest.approx(1, abs=0.025)


def test_shear_is_stronger_by_night():
    speeds = mast_and_weather()[2].speed_m_s.reshape(50, 24, 6, 2)
    by_hour = speeds.mean(axis=(0, 2))
    exponents = np.log(by_hour[:, 0] / by_hour[:, 1]) / np.log(5)
    assert exponents[2] > exponents[14] + 0.04


@pytest.mark.parametrize(("temperature_c", "stops"), [(-10, True), (30, False)])
def test_ice_stops_cups_only_in_frost(temperature_c, stops):
    random, _, weather = mast_and_weather(temperature_c)
    response, vane_frozen = draw_icing(random, weather)
    assert (response == 0).any() == vane_frozen.any() == stops


def test_an_on_and_off_fault_takes_its_stated_loss_for_its_stated_share_of_rows():
    random, _, weather = mast_and_weather()
    drawn = [draw_fault(random, weather, 0) for _ in range(20)]
    on_and_off = [(fault, left) for fault, left in drawn if fault.active_share < 1]
    assert on_and_off
    for fault, left in on_and_off:
        assert 1.5 <= fault.loss_pct <= 6
        assert np.unique(left) == pytest.approx([1 - fault.loss_pct / 100, 1])
        assert np.mean(left < 1) == fault.active_share


def test_the_truth_is_written_outside_raw(tmp_path, corpus):
    write_corpus(tmp_path, 3, paired_files=0, shear_files=10)
    tests = [file for file in corpus if file.layout == "shear" and not file.training]
    assert read_truth(tmp_path / "truth.csv") == {file.path: file.code for file in tests}
    assert len(list((tmp_path / "raw").rglob("*.*"))) == 17
    with (tmp_path / "truth.csv").open() as lines:
        assert len(list(csv.DictReader(lines))) == sum(len(file.faults) for file in tests)


@pytest.mark.parametrize("theirs", ["truth.csv", "raw/phm/pairdata1.txt"])
def test_a_users_files_are_never_overwritten(tmp_path, theirs):
    (tmp_path / theirs).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / theirs).write_text("mine")
    with pytest.raises(AnemoError, match="already there"):
        write_corpus(tmp_path)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


def test_a_broken_truth_file_is_named(tmp_path):
    (tmp_path / "truth.csv").write_text("file,code\nphm/pairdata1.txt,bad\n")
    with pytest.raises(AnemoError, match=r"truth\.csv: needs"):
        read_truth(tmp_path / "truth.csv")


def test_a_simulation_is_scored_on_its_test_files_against_their_codes(corpus):
    paired = [file for file in corpus if file.layout == "pair"]
    found = score_simulation(paired, SiteSettings(methods=["direction_pattern"]))
    good = sum(file.code == 0 for file in paired if not file.training)
    always_good = select(found, "always_good", "challenge_paired", "exact_match_pct")
    assert (always_good.value, always_good.count) == (pytest.approx(100 * good / 60), 60)
    bad_right, good_flagged = (
        select(found, "sun", "challenge_paired", measure).value
        for measure in ("bad_files_right_pct", "good_files_flagged_pct")
    )
    assert bad_right > 2 * good_flagged
