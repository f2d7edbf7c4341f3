import re

import numpy as np
import pytest

from anemo_pipeline.methods.common.power_curves import shared_pct
from anemo_pipeline.record import DAY
from anemo_pipeline_tests.methods.ensemble.sites import by_turns, day, scaled
from anemo_pipeline_tests.methods.farms.scenes import (
    ALONE,
    FARM,
    TURBINES,
    Judged,
    changed,
    during,
    with_signal,
)


@pytest.mark.parametrize("factor", [0.965, 1.035])
def test_a_small_error_either_way_is_found_and_its_end_shows_within_two_windows(factor):
    run = Judged(scaled(FARM, "T2", factor, 35, 50))
    assert run.accused == {"T2"}
    assert (run.statuses("T2")[:10], run.statuses("T2")[11:]) == ("hhhhhhhddd", "hh")
    assert run.of("T2")[9].loss_pct == pytest.approx(100 * (1 - factor), abs=0.7)
    (episode,) = run.episodes
    assert abs(episode.start - day(35)) <= DAY
    assert abs(episode.end - day(50)) <= DAY


@pytest.mark.parametrize("factor", [0.85, 1.2])
def test_one_that_was_always_wrong_is_judged_against_the_fleet(factor):
    run = Judged(scaled(FARM, "T4", factor))
    assert (run.accused, run.statuses("T4")) == ({"T4"}, "d" * 13)
    (episode,) = run.episodes
    assert episode.shape == "from_start"
    assert episode.loss_pct == pytest.approx(100 * (1 - factor), abs=2)


def test_one_that_was_always_a_little_off_is_healthy_with_a_remark():
    run = Judged(scaled(FARM, "T4", 0.95))
    assert run.accused == set()
    assert re.search(r"always read [45]\.\d % low against the fleet", run.of("T4")[-1].reason)
    assert "always" not in run.of("T3")[-1].reason


def test_a_chosen_baseline_is_taken_as_sound_even_against_the_fleet():
    chosen = {"start": day(0).item(), "end": day(30).item()}
    run = Judged(scaled(scaled(FARM, "T4", 0.85), "T2", 0.94, 50), chosen)
    assert (run.accused, run.statuses("T2")[9:]) == ({"T2"}, "hddd")


def test_one_that_was_mended_is_judged_from_then_on():
    run = Judged(scaled(scaled(FARM, "T4", 0.88, 0, 35), "T4", 0.94, 55))
    assert (run.accused, run.statuses("T4")[8:]) == ({"T4"}, "hhhdd")
    assert run.of("T4")[-1].loss_pct == pytest.approx(6, abs=1)


def test_one_that_was_dead_throughout_the_baseline_is_failed_and_then_judged():
    run = Judged(scaled(scaled(FARM, "T4", 0, 0, 30), "T4", 0.92, 55))
    assert (run.statuses("T4")[:6], run.statuses("T4")[8:]) == ("ffffff", "hhhdd")


def test_a_new_wake_slows_wind_and_power_alike_and_accuses_nobody():
    record = changed(FARM, "T3 power", during(40), lambda kw: np.where(kw < 2000, kw * 0.93**3, kw))
    run = Judged(scaled(record, "T3", 0.93, 40))
    assert (run.statuses("T3"), run.accused, run.events) == ("h" * 13, set(), [])
    assert abs(run.of("T3")[-1].loss_pct) < 1


def test_a_fault_is_found_although_the_season_hides_it_from_its_own_power():
    record = scaled(FARM, "T2", 0.96, 40)
    for turbine in TURBINES:
        record = scaled(record, f"{turbine} power", 0.96**3, 40)
    run = Judged(record)
    assert (run.accused, run.statuses("T2")[8:]) == ({"T2"}, "ddddd")


def test_one_bad_turbine_hardly_moves_what_the_others_share():
    random = np.random.default_rng(0)
    air = random.normal(2, 3, (500, 1))
    ratios = air + random.normal(0, 2, (500, 4)) + [0, 0, 0, -30]
    assert (ratios - shared_pct(ratios)).mean(axis=0) == pytest.approx([0, 0, 0, -30], abs=0.4)


@pytest.mark.parametrize("factor", [0.92, 1.08])
def test_a_turbine_alone_is_judged_by_its_power(factor):
    run = Judged(scaled(ALONE, "T1", factor, 45))
    assert run.statuses("T1") == "hhhhhhhhhdddd"
    assert "would look the same" in run.of("T1")[-1].reason


def test_a_turbine_alone_is_not_accused_of_dense_winter_air():
    air_c = np.where(during(40), 2.0, 35.0) + np.sin(np.arange(len(ALONE)))
    record = changed(ALONE, "T1 power", during(0), lambda power: power * 288.15 / (273.15 + air_c))
    run = Judged(with_signal(record, "T1", "thermometer", air_c))
    assert run.statuses("T1") == "h" * 13
    assert abs(run.of("T1")[-1].loss_pct) < 0.5


def test_a_turbine_alone_is_not_accused_of_a_slow_season_but_a_step_still_shows():
    season = np.interp(np.arange(len(ALONE)), [4000, len(ALONE)], [1, 1.06])
    record = changed(ALONE, "T1 power", during(0), lambda power: power * season**3)
    assert Judged(record).accused == set()
    assert Judged(scaled(record, "T1", 0.92, 55)).statuses("T1")[-3:] == "hdd"


@pytest.mark.parametrize("mode", ["pitch", "rotor"])
def test_a_turbine_alone_that_is_held_back_by_night_is_not_accused(mode):
    nights, power = during(35) & by_turns(ALONE, 12), ALONE.channels["T1 power", "mean"]
    signal = {"pitch": 8.0 * nights, "rotor": np.cbrt(power) * np.where(nights, 0.7, 1)}[mode]
    record = changed(ALONE, "T1 power", nights, lambda power: 0.6 * power)
    assert Judged(record).accused == {"T1"}
    assert Judged(with_signal(record, "T1", mode, signal)).accused == set()


def test_a_turbine_alone_whose_speeds_are_cut_off_has_not_failed():
    gale = during(42, 42.5)
    record = changed(
        ALONE, "T1", during(0), lambda speed: np.where(gale, 10.5, speed.clip(0, 10.5))
    )
    record = changed(record, "T1 power", gale, lambda power: 900 + power / 5)
    assert "f" not in Judged(record).statuses("T1")


def test_a_fault_that_fills_half_of_the_baseline_is_not_taken_for_the_usual_level():
    assert Judged(scaled(FARM, "T2", 0.93, 5, 20)).statuses("T2") == "hddd" + "h" * 9


def test_a_turbine_without_power_is_judged_by_neighbours_that_have_it():
    record = changed(FARM, "T2 power", during(0), lambda power: power * np.nan)
    run = Judged(scaled(scaled(record, "T2", 0.94, 45), "T3", 0.92, 45))
    assert (run.accused, run.statuses("T2")[8:]) == ({"T2", "T3"}, "hdddd")


def test_a_heading_that_rests_for_hours_in_frost_is_neither_ice_nor_a_failure():
    record = with_signal(FARM, "T1", "thermometer", np.sin(np.arange(len(FARM))) - 5)
    for turbine in TURBINES:
        record = changed(record, f"{turbine} vane", during(0), lambda deg: deg[::30].repeat(30))
    assert Judged(record).episodes == []


def test_a_dead_anemometer_is_failed_without_any_neighbour():
    assert Judged(scaled(ALONE, "T1", 0, 45)).statuses("T1")[9:] == "ffff"


def test_speeds_cut_off_in_a_gale_are_no_failure_but_a_stuck_one_is():
    record = changed(FARM, "T1", during(0), lambda speed: np.minimum(speed, 10.5))
    gale = during(42, 42.5)
    for turbine in TURBINES[1:]:
        record = changed(record, turbine, gale, lambda speed: 14 + speed / 10)
    record = changed(record, "T1", gale, lambda speed: 10.5)
    record = changed(record, "T2", during(55), lambda speed: 12.0)
    run = Judged(record)
    assert {one.sensor for one in run.episodes if one.kind == "failed"} == {"T2"}


def test_headings_that_drift_jump_or_pass_360_change_no_verdict():
    record = changed(FARM, "T1 vane", during(0), lambda deg: deg + np.linspace(0, 90, len(deg)))
    record = changed(record, "T2 vane", during(33), lambda deg: deg + 140)
    run = Judged(scaled(record, "T3", 0.95, 45))
    assert (run.accused, run.statuses("T3")[9:]) == ({"T3"}, "dddd")
