import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

from anemo_pipeline.engine.in_memory import fit_models
from anemo_pipeline.methods.cassity import discriminant, profile_fit
from anemo_pipeline.methods.cassity.distributions import fit_weibull, kolmogorov_smirnov
from anemo_pipeline.methods.cassity.filters import SectorSettings, in_worst_sectors
from anemo_pipeline.methods.cassity.learning import FeatureSettings
from anemo_pipeline.methods.cassity.shear_fit import array_margin
from anemo_pipeline_tests.methods.plain_mast import (
    ARRAY,
    ROWS,
    drop_reasons,
    plain_record,
    score,
    site_of,
    slowed,
)

# 18 windows of baseline, 15 to learn from, and one that closes the last of those.
FIRST_FITTED = 34


def test_a_row_is_frozen_only_if_it_is_both_cold_and_at_the_floor():
    record = plain_record().take(slice(4))
    record.channels["temp", "mean"][:] = -1, -1, 0, -1
    record.channels["d10", "mean"][:] = 0.4, 0.5, 0.4, np.nan
    reasons = drop_reasons(record, "shear_fit", ARRAY).reasons
    assert reasons.tolist() == ["frozen", "", "", "speed_missing"]


def test_the_two_sectors_that_vary_most_are_dropped():
    direction = np.array([350, 10, 80, 100, 180, 181, 270, 271, np.nan])
    difference = np.array([-5, 5, 0, 8, 30, 30.1, 0, 1, 99])
    dropped = in_worst_sectors(direction, difference, SectorSettings())
    assert np.flatnonzero(dropped).tolist() == [0, 1, 2, 3]


def test_the_difference_is_in_percent_of_the_mean_and_never_zero():
    found = FeatureSettings().difference_pct(np.array([9.0, 5, 0]), np.array([11.0, 5, 0]))
    assert found == pytest.approx([20, 0.1, 0.1])


def test_weibull_parameters_are_scipys():
    random = np.random.default_rng(0)
    values = 3 * np.column_stack([random.weibull(shape, 500) for shape in (0.4, 1, 2.5, 30)])
    values = np.column_stack([values, np.maximum(values[:, 1].round(), 0.1)])
    expected = [stats.weibull_min.fit(column, floc=0)[::2] for column in values.T]
    assert fit_weibull(values) == pytest.approx(np.array(expected), rel=1e-3)


@given(st.lists(st.floats(0.1, 200), min_size=2, max_size=40))
def test_no_nearby_weibull_is_likelier(values):
    ((shape, scale),) = fit_weibull(np.array(values)[:, None])
    steps = np.array([[1, 1], [0.99, 1], [1, 0.99], [1, 1.01], [1.01 if shape < 990 else 1, 1]])
    likelihoods = stats.weibull_min.logpdf(
        values, shape * steps[:, :1], scale=scale * steps[:, 1:]
    ).sum(axis=1)
    assert likelihoods[0] >= likelihoods.max() - 1e-9


@pytest.mark.parametrize("decimals", [1, 9])
@pytest.mark.parametrize("shift", [-0.1, 0, 0.1])
def test_kolmogorov_smirnov_is_scipys_with_and_without_ties(decimals, shift):
    random = np.random.default_rng(1)
    first, second = (
        np.sort(random.normal(mean, 1, n).round(decimals)) for mean, n in ((shift, 600), (0, 3000))
    )
    expected = stats.ks_2samp(first, second)
    statistic, p_value = kolmogorov_smirnov(first, second)
    assert statistic == pytest.approx(expected.statistic)
    assert p_value == pytest.approx(expected.pvalue, abs=0.02)


def test_the_discriminant_is_scikit_learns_quadratic_one():
    random = np.random.default_rng(0)
    good, bad = random.normal(1, 0.2, (3000, 2)), random.normal(2, [0.5, 1], (1000, 2))
    parameters = discriminant.fit_class("good", good) | discriminant.fit_bad_class(bad, 5000)
    reference = QuadraticDiscriminantAnalysis(priors=[0.8, 0.2])
    reference.fit(np.vstack([good, bad]), np.repeat([0, 1], [3000, 1000]))
    points = random.uniform(0.5, 2, (20, 2))
    found = [np.diff(discriminant.discriminants(parameters, point))[0] for point in points]
    # Its versions differ on whether the covariance divides by n or by n - 1.
    assert found == pytest.approx(reference.decision_function(points), abs=0.02)


@pytest.mark.parametrize("way", ["log_height", "exp_speed"])
def test_r_squared_is_that_of_scipys_regression(way):
    heights, speeds = np.array([49.0, 39, 30, 10]), np.random.default_rng(0).uniform(3, 9, (9, 4))
    x, rows = (np.log(heights), speeds) if way == "log_height" else (heights, np.exp(speeds))
    expected = [stats.linregress(x, row).rvalue ** 2 for row in rows]
    assert profile_fit.r_squared(speeds, heights, way) == pytest.approx(expected)


def test_the_threshold_search_by_hand():
    limits = np.array([0.3, 0.5, 0.8])
    baseline, scored = (
        np.array([profile_fit.poor_shares(np.array(rows), limits) for rows in side])
        for side in ([[0.5, 0.7, 0.9, 1], [0.7, 0.7, 0.9, 1]], [[0.4, 0.4, 0.5, 1]])
    )
    # The mean shares are 0, 1/8 and 1/2 in the baseline, and 0, 3/4 and 3/4 outside it.
    assert profile_fit.search_threshold(baseline, scored, 0.01) == (1, 0.26)


def test_an_array_is_bad_only_if_one_cup_is_bad_in_all_of_its_pairs():
    assert array_margin({(0, 1): -3, (0, 2): 2, (1, 2): 1}) == 1
    assert array_margin({(0, 1): -3, (0, 2): 2, (1, 2): -1}) == -1


def with_faults(sensor, windows):
    record = plain_record(FIRST_FITTED + 2)
    for window in windows:
        record = slowed(record, sensor, 0.12 + 0.01 * (window % 7), [window])
    return record


@pytest.mark.parametrize("learnt", [[], range(20, 27)], ids=["first guess", "discriminant"])
def test_weibull_passes_a_clean_window_and_blames_the_slower_cup(learnt):
    figures, statuses = score(site_of(with_faults("b50", [*learnt, 35]), "weibull"), [34, 35])
    assert statuses == [{"a50": "healthy", "b50": "healthy"}, {"a50": "healthy", "b50": "degraded"}]
    assert ("discriminant_bad" in figures[1][0].details) == bool(learnt)


@pytest.mark.parametrize("learnt", [[], range(20, 27)], ids=["first guess", "discriminant"])
def test_shear_fit_passes_a_clean_window_and_finds_a_slow_cup(learnt):
    figures, statuses = score(site_of(with_faults("c30", [*learnt, 35]), "shear_fit"), [34, 35])
    assert statuses == [{None: "healthy"}, {None: "degraded"}]
    assert np.isfinite(figures[1][0].series["discriminant_bad"]).all() == bool(learnt)


def test_the_prior_is_the_share_that_the_first_guess_calls_bad():
    (model,) = fit_models(site_of(with_faults("a50", range(20, 26)), "weibull"))["weibull"]
    assert model.parameters["bad_prior"] == pytest.approx([6 / 15])


@pytest.mark.parametrize("method", ["weibull", "shear_fit"])
def test_there_is_no_model_until_enough_windows_close_and_then_it_never_changes(method):
    record = with_faults("a50", [20, 21, 22, 23, 24, 33, 34])
    too_short = site_of(record.take(slice((FIRST_FITTED - 1) * ROWS)), method)
    assert set(score(too_short, [30])[1][0].values()) == {"insufficient_data"}
    first, later = (
        fit_models(site_of(rows, method))[method]
        for rows in (record.take(slice(FIRST_FITTED * ROWS)), record)
    )
    assert first
    np.testing.assert_equal([m.parameters for m in first], [m.parameters for m in later])


def test_an_outlier_in_the_baseline_does_not_stretch_the_good_class():
    def scale_spread_pct(record, **models):
        (model,) = fit_models(site_of(record, "weibull", models=models))["weibull"]
        return model.parameters["good_covariance"][1, 1] ** 0.5

    clean = plain_record(FIRST_FITTED)
    spoilt = slowed(clean, "b50", 0.1, [4])
    assert scale_spread_pct(spoilt) == pytest.approx(scale_spread_pct(clean), rel=0.2)
    assert scale_spread_pct(spoilt, outlier_deviations=1e6) > 10 * scale_spread_pct(clean)
