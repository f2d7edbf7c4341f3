import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.spatial.distance import cdist

from anemo_pipeline.methods.sun import patterns
from anemo_pipeline.methods.sun.shear_profile import fit_power_law
from anemo_pipeline_tests.methods.plain_mast import (
    ARRAY,
    PAIR,
    ROWS,
    drop_reasons,
    plain_record,
    score,
    site_of,
    slowed,
)


def test_icing_takes_half_an_hour_on_each_side_but_only_in_frost():
    record = plain_record()
    record.channels["temp", "mean"][[100, 200]] = 0
    record.channels["a50", "std"][[100, 300]] = 0
    record.channels["vane", "std"][200] = 0
    record.channels["b50", "mean"][[400, 401]] = 0.39, 75.1
    reasons = drop_reasons(record, "direction_pattern", PAIR).reasons
    assert np.flatnonzero(reasons == "icing").tolist() == [100, 200]
    margins = [row + step for row in (100, 200) for step in (-3, -2, -1, 1, 2, 3)]
    assert np.flatnonzero(reasons == "icing_margin").tolist() == margins
    assert np.flatnonzero(reasons == "speed_range").tolist() == [400, 401]


def test_the_icing_margin_is_time_and_does_not_jump_a_gap():
    record = plain_record()
    record.channels["temp", "mean"][100] = -5
    record.channels["a50", "std"][100] = 0
    with_gap = record.take(np.r_[0:101, 110:ROWS])
    reasons = drop_reasons(with_gap, "direction_pattern", PAIR).reasons
    assert np.flatnonzero(reasons == "icing_margin").tolist() == [97, 98, 99]


def test_the_difference_is_relative_to_the_faster_cup():
    speeds = np.array([[8.0, 10.0], [5.0, 4.0]])
    assert patterns.relative_difference(speeds) == pytest.approx([-0.2, 0.2])


def test_neighbour_distances_match_a_search_of_all_pairs():
    random = np.random.default_rng(0)
    direction, difference = random.uniform(0, 360, 200), random.normal(0, 0.05, 200)
    points = np.column_stack([direction / 360, difference])
    expected = np.sort(cdist(points, points))[:, 1:11].mean(axis=1)
    assert patterns.neighbour_distances(direction, difference, 10) == pytest.approx(expected)


def test_a_tenth_of_each_sector_is_isolated_however_sparse_the_other_sectors_are():
    direction = np.repeat([5.0, 25.0, 45.0], [20, 10, 9])
    isolated = patterns.most_isolated(direction, np.arange(39.0), 20, 10)
    assert np.flatnonzero(isolated).tolist() == [18, 19, 29]


def test_a_pattern_holds_each_whole_degrees_mean_and_range():
    pattern = patterns.fit_pattern(np.array([359.7, 0.2, 7.0]), np.array([0.1, 0.3, -0.2]), 360)
    assert [pattern[name][0] for name in ("min", "mean", "max")] == pytest.approx([0.1, 0.2, 0.3])
    assert np.flatnonzero(~np.isnan(pattern["mean"])).tolist() == [0, 7]


def test_mismatch_by_hand():
    # The distance is sqrt(2) / 2 and the norm 5; the correlation is 24 / 25.
    expected = np.sqrt(2) / 2 / 5 + 7 / 25
    assert patterns.mismatch(np.array([3.0, 4.0]), np.array([4.0, 3.0])) == pytest.approx(expected)


def test_a_mirror_image_is_no_match():
    test = np.sin(np.arange(100.0))
    assert patterns.mismatch(test, -test) > patterns.mismatch(test, test + 0.5)


def test_a_bin_votes_for_what_more_than_half_of_its_rows_show():
    inside, below, above = np.array([[3, 1, 0, 2, 0], [1, 3, 0, 1, 0], [1, 1, 1, 1, 0]], float)
    outcomes = patterns.bin_outcomes(inside, below, above, 0.5)
    np.testing.assert_array_equal(outcomes, [0, 1, 2, 3, np.nan])


@pytest.mark.parametrize(
    ("votes", "code"),
    [((9, 8, 8, 8), 0), ((8, 9, 8, 8), 1), ((8, 8, 9, 8), 2), ((8, 8, 8, 9), 3), ((9, 0, 0, 9), 0)],
)
def test_the_most_votes_win_and_a_tie_acquits(votes, code):
    first, second = patterns.healthy_leads(np.array(votes))
    assert (first < 0) + 2 * (second < 0) == code


def test_direction_pattern_passes_shadow_and_blames_the_slow_cup():
    record = slowed(slowed(plain_record(21), "a50", 0.03, [19]), "b50", 0.03, [20])
    figures, statuses = score(site_of(record, "direction_pattern"), [18, 19, 20])
    assert statuses == [
        {"a50": "healthy", "b50": "healthy"},
        {"a50": "degraded", "b50": "healthy"},
        {"a50": "healthy", "b50": "degraded"},
    ]
    first_slow = figures[1][0]
    counts = [first_slow.series[f"rows_{side}"] for side in ("inside", "below", "above")]
    assert np.shape(counts) == (3, 36)
    assert np.sum(counts) == first_slow.row_count
    assert counts[1].sum() > 0.9 * first_slow.row_count


def test_the_pattern_of_the_same_mounting_is_chosen():
    record = plain_record(19)
    # The booms were the other way round for all but the baseline's second 25 days.
    swapped = np.r_[0 : 5 * ROWS, 10 * ROWS : 18 * ROWS]
    first, second = record.channels["a50", "mean"], record.channels["b50", "mean"]
    first[swapped], second[swapped] = second[swapped], first[swapped]
    figures, statuses = score(site_of(record, "direction_pattern"), [18])
    assert figures[0][0].details["pattern_mismatch"] < 0.4
    assert statuses == [{"a50": "healthy", "b50": "healthy"}]


def test_shear_profile_drops_inverted_and_shadowed_rows():
    record = plain_record().take(slice(4))
    record.channels["vane", "mean"][:] = 200, 200, 75, 110
    record.channels["d10", "mean"][0] = 30
    record.channels["c30", "mean"][1] = record.channels["a50", "mean"][1]
    reasons = drop_reasons(record, "shear_profile", ARRAY).reasons
    assert reasons.tolist() == ["not_monotonic", "", "shadow", ""]


@pytest.mark.parametrize("exponent", [0.0, 0.14, 0.6, 3.0])
def test_the_power_law_is_scipys_least_squares(exponent):
    heights = np.array([59.0, 51.0, 30.0, 10.0])
    speeds = (heights / 59) ** exponent + np.random.default_rng(0).normal(0, 0.01, (50, 4))
    (expected,), _ = curve_fit(lambda h, a: (h / 59) ** a, np.tile(heights, 50), speeds.ravel())
    fitted, residuals = fit_power_law(speeds, heights)
    assert fitted == pytest.approx(expected, abs=1e-5)
    assert residuals == pytest.approx(speeds - (heights / 59) ** expected, abs=1e-5)


def test_shear_profile_passes_an_exact_profile_and_finds_a_bent_one():
    record = slowed(plain_record(20), "d10", 0.15, [19])
    rows = slice(18 * ROWS, 19 * ROWS)
    for cup, factor in (("b50", 1), ("c30", 0.6**0.15), ("d10", 0.2**0.15)):
        record.channels[cup, "mean"][rows] = factor * record.channels["a50", "mean"][rows]
    figures, statuses = score(site_of(record, "shear_profile"), [18, 19])
    assert statuses == [{None: "healthy"}, {None: "degraded"}]
    assert figures[0][0].details["shear_exponent"] == pytest.approx(0.15)


def test_a_cold_window_is_compared_with_the_cold_baseline():
    cold = [0, 1, 2, 18]
    record = slowed(plain_record(20), "d10", 0.2, cold)
    record.channels["temp", "mean"][np.isin(np.arange(len(record)) // ROWS, cold)] -= 20
    (in_cold, *_), (in_warmth, *_) = score(site_of(record, "shear_profile"), [18, 19])[0]
    assert [f.details["baseline_chunks"] for f in (in_cold, in_warmth)] == [3, 15]
    assert in_cold.details["baseline_ssr"] == pytest.approx(in_cold.value, rel=0.1)
    assert in_cold.details["baseline_ssr"] > 3 * in_warmth.details["baseline_ssr"]
