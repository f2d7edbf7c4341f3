from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anemo_pipeline.methods.common.blame import Prior, assign_blame, effects_of
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.methods.diagnosis.campaigns import follow
from anemo_pipeline.methods.ensemble.estimates import winsorized
from anemo_pipeline_tests.methods.ensemble.sites import Run, farm, mast, scaled


def last_window(run, networks=(), with_ratios=True):
    *_, (_, scored) = follow(run.evidence, run.site.rules, networks, with_ratios, {})
    (last,) = scored[-1].values()
    return last


def rebuilt(run, sensor):
    scored = last_window(run)
    return scored.blend.reconstructed_m_s[:, scored.sums.cups.index(sensor)]


@pytest.mark.parametrize("method", ["sector_ratio", "ensemble"])
def test_one_window_alone_names_the_slow_cup_and_its_loss(method):
    labels = Run(scaled(mast(35), "S40", 0.97, 30)).labels(method)[-1]
    assert [name for name, label in labels.items() if label.status != "healthy"] == ["S40"]
    assert labels["S40"].loss_pct == pytest.approx(3, abs=0.15)
    assert labels["S40"].figure_of_merit < labels["S40"].threshold < 0


def test_each_member_alone_and_their_blend_size_a_loss_alike():
    run = Run(scaled(mast(40, ("N60", "S60", "N40")), "N40", 0.96, 30), methods=["ensemble"])
    networks = run.models["masked_aann"]
    ratios, alone, both = (last_window(run, *on) for on in ([], [networks, False], [networks]))
    cup = both.sums.cups.index("N40")
    assert [one.blend.mean_pct[cup] for one in (ratios, alone, both)] == pytest.approx(
        [-4] * 3, abs=0.3
    )
    assert (ratios.network_share == 0).all()
    assert (alone.network_share == 1).all()
    share = both.network_share[:, cup]
    assert ((share > 0) & (share < 1)).all()
    mixed = (
        share * both.network_m_s[:, cup] + (1 - share) * both.ratios.blend.reconstructed_m_s[:, cup]
    )
    assert both.blend.reconstructed_m_s[:, cup] == pytest.approx(mixed)


@pytest.mark.parametrize("reading", [0, np.nan], ids=["dead", "absent"])
def test_a_lost_cup_is_rebuilt_with_its_shadow(reading):
    record = mast(35)
    truth = record.channels["N60", "mean"][-720:]
    errors = rebuilt(Run(scaled(record, "N60", reading, 30)), "N60") / truth - 1
    assert abs(errors.mean()) < 0.002
    assert errors.std() < 0.01


def test_the_last_cup_standing_rebuilds_its_partner():
    record = mast(35, ("N60", "S60"))
    found = rebuilt(Run(scaled(record, "N60", np.nan, 30)), "N60")
    assert found == pytest.approx(record.channels["N60", "mean"][-720:], rel=0.06)


def test_a_vane_that_is_turned_stands_in_for_one_that_fails():
    record = mast(35)
    run = Run(scaled(scaled(record, "vane_a", np.nan, 30), "N60", np.nan, 30))
    assert (rebuilt(run, "N60") / record.channels["N60", "mean"][-720:]).std() < 0.01


def test_a_turbine_is_rebuilt_better_than_by_the_mean_of_the_others():
    record = farm(35)
    truth, *others = (record.channels[name, "mean"][-720:] for name in ("T1", "T2", "T3", "T4"))
    found = rebuilt(Run(scaled(record, "T1", np.nan, 30)), "T1")
    assert np.mean((found - truth) ** 2) < np.mean((np.mean(others, axis=0) - truth) ** 2) / 3


def test_a_large_farm_keeps_five_neighbours_and_the_power():
    models = Run(farm(10, [f"T{number}" for number in range(9)])).learnt
    assert [(len(model.sensors), "power" in model.sensors) for model in models] == [(7, True)] * 9


def test_a_sound_baseline_gives_no_warning():
    assert Run(mast(30)).warnings == []


def test_a_fault_that_starts_within_the_baseline_gives_a_warning():
    warnings = Run(scaled(mast(60), "N40", 0.96, 40), baseline={"days": 60}).warnings
    assert any(one.startswith("N40 read") and "from 2024-02-12" in one for one in warnings)


def test_a_cup_that_is_slow_throughout_the_baseline_gives_a_warning():
    (warning,) = Run(scaled(mast(30), "S60", 0.96)).warnings
    assert warning.startswith("S60 read 4.0 % less than N60")


ODD_RECORDS = {
    "one row": lambda record: record.take(slice(1)),
    "one day": lambda record: record.take(slice(144)),
    "calm": lambda r: replace(r, channels={k: v / 20 for k, v in r.channels.items()}),
    "constant": lambda r: replace(r, channels={k: v * 0 + 5 for k, v in r.channels.items()}),
    "one cup": lambda record: mast(10, ("N60",)),
}


@pytest.mark.parametrize("change", ODD_RECORDS.values(), ids=ODD_RECORDS)
def test_too_little_is_never_healthy(change):
    verdicts = Run(change(mast(10))).verdicts
    assert verdicts
    assert {verdict.status for verdict in verdicts} <= {"insufficient_data", "failed"}


def test_two_columns_of_one_cup_are_no_trouble():
    record = mast(35)
    channels = {**record.channels, ("S60", "mean"): record.channels["N60", "mean"]}
    assert Run(scaled(replace(record, channels=channels), "N40", 0.96, 30)).blamed == {"N40"}


def test_blame_follows_which_differences_moved():
    differences = np.array([[-3.0, -3, -3], [3, 0, 0], [0, -3, -3], [0.1, -0.1, 0]])
    effects, prior = effects_of(np.zeros((3, 1))), Prior(-4.5, 3.0, 1.0, 0.1)
    blame = assign_blame(differences, np.tile(np.eye(3) * 0.04, (4, 1, 1)), effects, prior)
    assert blame.causes[:, 0].tolist() == [True, False, True, False]
    assert blame.causes[:, 1].tolist() == [False, True, True, False]
    assert blame.size == pytest.approx([-3, 0, -3, 0], abs=0.01)


def test_a_window_mean_keeps_an_on_and_off_fault_and_drops_a_short_burst():
    residuals, ones = np.zeros((720, 2)), np.ones((720, 2))
    residuals[:240, 0], residuals[:30, 1] = -6, -50
    assert winsorized(residuals, ones, ones > 0).mean(axis=0) == pytest.approx([-2, 0], abs=0.1)


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=6), st.integers(0, 3))
def test_median_of_known_is_numpys(values, blanks):
    row = np.array([[np.nan] * blanks + values])
    assert median_of_known(row) == pytest.approx(np.nanmedian(row, axis=1))
