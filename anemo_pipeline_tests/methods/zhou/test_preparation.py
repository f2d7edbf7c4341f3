import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from anemo_pipeline.evaluation.farm.simulation import simulate_farm
from anemo_pipeline.methods.zhou.cleaning import CleaningSettings, fill_short_gaps
from anemo_pipeline.methods.zhou.grouping import (
    GroupSettings,
    distances,
    stand_in_ratios,
    turbine_groups,
)
from anemo_pipeline.record import nominal_times

STEPS = np.arange(1, 21)
CUBIC = 5 + 0.5 * STEPS - 0.08 * STEPS**2 + 0.003 * STEPS**3


def filled(gap, steps=STEPS):
    speeds = CUBIC.copy()
    speeds[gap] = np.nan
    return fill_short_gaps(nominal_times(steps), speeds, 600, CleaningSettings())


def farm_speeds(turbines):
    record = simulate_farm(turbines, days=20)
    return record.matrix(record.of_kind("anemometer"))


@pytest.mark.parametrize("gap", [[], [2], [7, 8, 9], [5, 7]])
def test_a_cubic_is_filled_exactly(gap):
    np.testing.assert_allclose(filled(gap), CUBIC)


@pytest.mark.parametrize("gap", [[0], [19], [7, 8, 9, 10], list(range(20))])
def test_long_gaps_and_ends_stay_empty(gap):
    assert np.flatnonzero(np.isnan(filled(gap))).tolist() == gap


def test_absent_rows_count_towards_a_gap():
    assert np.isnan(filled([9], np.where(STEPS > 10, STEPS + 50, STEPS))[9])


def test_distances_are_euclidean_per_row():
    speeds = farm_speeds(5)
    expected = squareform(pdist(speeds.T)) / np.sqrt(len(speeds))
    np.testing.assert_allclose(distances(speeds), expected, atol=1e-5)


def test_groups_are_the_ridges_though_no_row_is_complete():
    speeds = farm_speeds(16)
    for turbine, rows in enumerate(np.array_split(np.arange(len(speeds)), 16)):
        speeds[rows, turbine] = np.nan
    groups = [group.tolist() for group in turbine_groups(speeds, GroupSettings())]
    assert groups == [list(range(6)), list(range(6, 12)), list(range(12, 16))]


@given(st.lists(st.floats(0, 10), min_size=2, max_size=30), st.integers(5, 9))
def test_every_turbine_is_in_one_group_of_workable_size(levels, largest):
    groups = turbine_groups(np.tile(levels, (100, 1)), GroupSettings(max_turbines=largest))
    assert sorted(np.concatenate(groups)) == list(range(len(levels)))
    assert all(min(3, len(levels)) <= len(group) <= largest for group in groups)


def test_only_a_turbine_in_other_wind_cannot_stand_in():
    speeds = farm_speeds(6)
    speeds[:, 4] = np.roll(speeds[:, 4], 144)
    ratios = stand_in_ratios(speeds, np.random.default_rng(0))
    assert np.flatnonzero(ratios > GroupSettings().max_stand_in_ratio).tolist() == [4]
