import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.challenge import read_truth, score_challenge, write_corpus
from anemo_pipeline.evaluation.challenge.answers import Answer, answers_by_file, layout_and_number
from anemo_pipeline.evaluation.challenge.submission import submission
from anemo_pipeline.evaluation.measures import select
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import anemo

PAPERS = ["direction_pattern", "shear_profile", "weibull", "shear_fit"]


def pair_text(first=10.0, second=10.0, rows=720):
    cups = "\t".join(f"{speed}\t1.5\t{speed + 3}\t{speed - 3}" for speed in (first, second))
    return f"{cups}\t200\t8\t220\t180\t50\t0.1\t51\t49\n" * rows


def scored_folder(root, texts):
    for name, text in texts.items():
        (root / "raw" / name).parent.mkdir(parents=True, exist_ok=True)
        (root / "raw" / name).write_text(text)
    (root / "anemo.toml").write_text('methods = ["paired_difference"]')
    refresh_folder(DataFolder(root))
    return DataFolder(root)


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = DataFolder(tmp_path_factory.mktemp("challenge"))
    write_corpus(folder.root, 2, paired_files=12, shear_files=8)
    for number in range(4, 13):
        (folder.raw / "phm" / f"pairTrng{number}.txt").unlink()
    folder.settings_file.write_text(f"methods = {PAPERS}")
    refresh_folder(folder)
    return folder


def test_only_test_files_have_a_number():
    names = ["a/pairdata7", "a/b/ShearData012.txt.gz", "a/pairTrng1.txt", "a/pairdata1.d/x.csv"]
    assert [layout_and_number(name) for name in names] == [("pair", 7), ("shear", 12), None, None]


@pytest.mark.parametrize(
    ("first", "second", "answer"),
    [
        ("healthy", "healthy", Answer(0, False)),
        ("degraded", "healthy", Answer(1, False)),
        ("insufficient_data", "failed", Answer(2, False)),
        ("failed", "degraded", Answer(3, False)),
        ("healthy", "insufficient_data", Answer(0, True)),
    ],
)
def test_statuses_become_the_challenges_codes(first, second, answer):
    rows = [("f", "pair_2", second), ("f", "pair_1", first)]
    assert answers_by_file("pair", rows) == {"f": answer}
    assert answers_by_file("shear", rows)["f"].code == min(answer.code, 1)


def test_lines_are_in_numeric_order_and_every_doubtful_one_is_named(tmp_path):
    scored_folder(
        tmp_path,
        {
            "s/pairdata1.txt": pair_text(second=9),
            "s/pairdata2.txt": pair_text(first=9),
            "s/pairdata3.txt": "",
            "s/pairdata4.txt": pair_text(first=9, rows=30),
            "s/pairdata10.txt": pair_text(second=9),
        },
    )
    done = anemo("export", "phm", "--method", "siegel", "--data", tmp_path)
    assert (done.returncode, done.stdout.split()) == (1, ["2", "1", "0", "0", "2"])
    assert "Rejected, and written as 0: s/pairdata3.txt." in done.stderr
    assert "Too little data, and written as 0: s/pairdata4.txt." in done.stderr
    assert "moved up: pairdata5, pairdata6, pairdata7, pairdata8, pairdata9." in done.stderr


def test_what_has_no_one_answer_is_refused(tmp_path):
    names = ["a/pairdata1.txt", "b/pairdata1.txt", "b/old/pairdata1.txt"]
    folder = scored_folder(tmp_path, dict.fromkeys(names, pair_text(first=9)))
    assert submission(folder, "siegel", "a").codes == [1]
    for entry, site, cause in [
        ("siegel", None, "Pick one with --site"),
        ("siegel", "b", "would share a line"),
        ("siegel", "c", "no file named like"),
        ("sun", "a", "direction_pattern has judged none"),
    ]:
        with pytest.raises(AnemoError, match=cause):
            submission(folder, entry, site)


def test_only_an_exact_match_scores(tmp_path):
    texts = [pair_text(), pair_text(), pair_text(first=9), pair_text(first=9), pair_text(rows=30)]
    for number, text in enumerate(texts, 1):
        (tmp_path / f"pairdata{number}.txt").write_text(text)
    truth = {f"{tmp_path.name}/pairdata{n}.txt": code for n, code in enumerate([0, 2, 1, 3, 0], 1)}
    site, _ = read_site(tmp_path, SiteSettings(methods=["paired_difference"]))
    found = {(m.method, m.measure): m.value for m in score_challenge(site, truth)}
    assert found["siegel", "exact_match_pct"] == 60
    assert found["siegel", "bad_files_right_pct"] == pytest.approx(100 / 3)
    assert found["siegel", "insufficient_data_pct"] == 20
    assert found["always_good", "exact_match_pct"] == 40
    assert ("sun", "exact_match_pct") not in found


@pytest.mark.parametrize("entry", ["sun", "cassity"])
def test_the_export_scores_what_the_evaluation_says(corpus, entry):
    truth = read_truth(corpus.root / "truth.csv")
    codes = submission(corpus, entry).codes
    right = sum(code == wanted for code, wanted in zip(codes, truth.values(), strict=True))
    site, _ = read_site(corpus.raw / "phm", SiteSettings(methods=PAPERS))
    score = select(score_challenge(site, truth), entry, "challenge", "exact_match_pct")
    assert (score.value, score.count) == (pytest.approx(100 * right / 20), 20)


@pytest.mark.parametrize(
    ("relation", "method", "value"),
    [
        ("figures_of_merit", "direction_pattern", "series['rows_inside']"),
        ("weighted_residuals", "direction_pattern", "pattern_min"),
        ("figures_of_merit", "shear_profile", "details['baseline_ssr']"),
        ("figures_of_merit", "weibull", "details['weibull_shape']"),
        ("normalized", "shear_fit", "r_squared"),
    ],
)
def test_intermediate_results_are_in_sql(corpus, relation, method, value):
    sql = f"SELECT count({value}) FROM {relation} WHERE method = ?"
    assert query(corpus, sql, [method]).rows[0][0] > 0


def test_simulate_makes_a_data_folder_once(tmp_path):
    command = "simulate", "phm", tmp_path, "--paired-files", 0, "--shear-files", 1
    assert anemo(*command).returncode == 0
    assert (tmp_path / "raw/phm/sheardata1.txt").is_file()
    done = anemo(*command)
    assert done.returncode == 2
    assert "already there" in done.stderr
