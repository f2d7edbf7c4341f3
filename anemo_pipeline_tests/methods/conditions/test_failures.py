import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anemo_pipeline.methods.conditions import judge_conditions
from anemo_pipeline.methods.evidence import Replacement
from anemo_pipeline_tests.methods.conditions.scenes import HEIGHTS, Scene, at


def test_a_healthy_mast_shows_nothing():
    findings = Scene().findings()
    assert (findings.episodes, findings.exclusions, findings.failures) == ([], [], {})


@pytest.mark.parametrize("reading", [0.0, 0.4, 0.78, 6.3, 99.9])
@pytest.mark.parametrize("interval_s", [60, 600, 3600])
def test_a_cup_that_holds_any_value_fails_from_that_row_on(reading, interval_s):
    scene = Scene(15, interval_s).hold("top_a", reading, 130)
    assert scene.episodes("failed") == [("top_a", at(130), None)]
    assert set(scene.findings().failures) == {(1, "top_a"), (2, "top_a")}
    assert np.array_equal(scene.sound("top_a"), scene.rows(0, 130))


def test_a_stuck_vane_fails_and_its_episode_ends_when_it_moves():
    assert Scene().hold("vane", 275.2, 50, 300).episodes("failed") == [("vane", at(50), at(300))]


def test_a_failure_lasts_through_a_calm_a_frost_and_a_gap():
    scene = Scene(30).hold("top_a", 0.0, 50).calm(110, 250).hold("air", -5.0, 250, 500)
    scene.drop(480, 610)
    assert scene.episodes("failed") == [("top_a", at(50), None)]
    assert set(scene.findings().failures) == {(index, "top_a") for index in range(5)}
    assert scene.episodes("icing") == []


def test_blanks_within_a_standstill_do_not_end_it():
    scene = Scene().hold("low", 4.0, 50).hold("low", np.nan, 110, 250)
    assert scene.episodes("failed") == [("low", at(50), None)]


def test_a_new_window_of_one_row_does_not_end_a_failure():
    scene = Scene().hold("low", 4.0, 50).drop(120.1, 1e5)
    assert (1, "low") in scene.findings().failures


def test_a_standstill_is_dated_from_before_the_window_that_proves_it():
    assert Scene().hold("low", 4.0, 119.5).episodes("failed") == [("low", at(119.5), None)]


def test_a_replacement_ends_a_failure():
    scene = Scene().hold("low", 0.0, 50, 200).drop(200, 300)
    episodes = scene.episodes("failed", replacements=[Replacement("low", at(190))])
    assert episodes == [("low", at(50), at(190))]


def test_a_calm_is_neither_a_failure_nor_a_reason_to_drop_rows():
    scene = Scene().calm(100, 260)
    assert scene.findings().episodes == []
    assert scene.sound("top_a").all()


def test_a_low_cup_may_rest_under_a_night_breeze_aloft():
    scene = Scene().slow("top_a", 67, 10, 22).slow("top_b", 67, 10, 22).hold("low", 0.3, 10, 22)
    assert scene.findings().episodes == []


def test_whole_numbers_repeat_without_being_stuck():
    scene = Scene()
    for cup in HEIGHTS:
        scene.channels[cup, "mean"] = scene.channels[cup, "mean"].round()
    assert scene.findings().episodes == []
    assert scene.sound("low").all()


def test_a_spike_and_a_short_stop_are_left_out_but_fail_nothing():
    findings = Scene().hold("low", 120.0, 10, 10.1).hold("top_a", 0.0, 30, 30.5).findings()
    assert [(one.sensor, one.reason, one.start) for one in findings.exclusions] == [
        ("low", "out of range", at(10)),
        ("top_a", "stopped", at(30)),
    ]
    assert findings.episodes == []


def test_a_broken_thermometer_is_no_frost():
    scene = Scene().hold("air", -273.2, 40, 400).hold("low", 0.0, 50, 100)
    assert scene.episodes("failed") == [("low", at(50), at(100))]


def test_a_turbine_that_is_off_has_not_failed():
    scene = Scene(farm=True).hold("low", 0.0, 50, 200).hold("low power", 0.0, 50, 200)
    assert scene.findings().episodes == []
    assert not scene.sound("low")[scene.rows(50, 200)].any()


def test_a_dead_anemometer_on_a_running_turbine_has_failed():
    assert Scene(farm=True).hold("low", 0.0, 50).episodes("failed") == [("low", at(50), None)]


def test_a_standalone_file_has_its_own_closed_episode():
    (episode,) = Scene(5).hold("top_a", 0.4, 50).findings(standalone=True).episodes
    assert (episode.kind, episode.end, episode.file) == ("failed", at(120), "site/file.csv")


@settings(max_examples=25)
@given(
    start=st.integers(0, 400),
    hours=st.integers(1, 400),
    frost=st.integers(0, 400),
    reading=st.sampled_from([0.0, 5.0]),
    thermometer=st.booleans(),
)
def test_later_windows_change_no_failure(start, hours, frost, reading, thermometer):
    scene = Scene(thermometer=thermometer).hold("low", reading, start, start + hours)
    windows = scene.hold("air", -3.0, frost, frost + 150).evidence()
    final = judge_conditions(windows, ()).failures
    for count in range(1, len(windows)):
        known = {key: reason for key, reason in final.items() if key[0] < count}
        assert judge_conditions(windows[:count], ()).failures == known


def test_a_cup_that_is_connected_some_hours_late_has_not_failed():
    findings = Scene(5).hold("top_a", 0.4, 0, 3).findings()
    assert (findings.episodes, [one.end for one in findings.exclusions]) == ([], [at(3)])
    assert Scene(5).hold("top_a", 0.4).episodes("failed") == [("top_a", at(0), None)]


@pytest.mark.parametrize("kept", [("low", "vane", "air"), ("low", "air"), ("low",)])
def test_a_lone_cup_that_stops_in_mild_weather_has_failed_and_no_frost_changes_that(kept):
    scene = Scene().hold("low", 0.4, 50).hold("air", -3.0, 200, 300).keep(*kept)
    assert scene.episodes("failed") == [("low", at(50), None)]
    assert scene.episodes("icing") == []


def test_a_dead_vane_that_flickers_and_twitches_is_one_failure_and_ices_no_cup():
    scene = Scene(30).hold("vane", 3.0, 20).hold("air", -5.0, 130, 600).means_only()
    direction = scene.channels["vane", "mean"]
    direction[scene.rows(20, 1e5)] += scene.random.integers(0, 2, scene.rows(20, 1e5).sum())
    direction[400:4000:300] = 90.0
    assert scene.episodes("failed") == [("vane", at(20), None)]
    assert scene.episodes("icing") == []
    assert scene.sound("top_a").all()


def test_a_vane_stays_failed_through_a_winter_in_which_no_cup_is_logged():
    scene = Scene().hold("vane", 3.0, 20).hold("air", -5.0, 130).hold("vane", 80.0, 200, 200.1)
    for cup in HEIGHTS:
        scene.hold(cup, np.nan, 100)
    assert scene.episodes("failed") == [("vane", at(20), None)]


def test_a_cup_that_has_stopped_again_is_believed_only_after_three_days():
    def end_after(hours):
        scene = Scene().hold("low", 0.0, 10, 100).hold("low", 0.0, 110, 200)
        return scene.drop(hours, 1e5).episodes("failed")[0][2]

    assert [end_after(hours) for hours in (105, 150, 260, 280)] == [at(100), None, None, at(200)]


def test_failures_with_days_of_sound_running_between_them_are_two():
    scene = Scene().hold("low", 0.0, 10, 100).hold("low", 0.0, 200, 220)
    assert scene.episodes("failed") == [("low", at(10), at(100)), ("low", at(200), at(220))]


@pytest.mark.parametrize("interval_s", [600, 3600])
def test_upper_cups_may_rest_above_a_valleys_night_wind(interval_s):
    scene = Scene(interval_s=interval_s)
    for night in range(0, 480, 24):
        for cup in ("top_a", "top_b"):
            scene.hold(cup, 0.3, night, night + 9)
        rows = scene.rows(night, night + 9)
        scene.channels["low", "mean"][rows] = scene.random.uniform(3.1, 4.1, rows.sum())
    assert scene.findings().episodes == []


def test_a_cup_in_other_units_makes_no_wind_of_a_calm_and_no_ice_of_its_neighbours():
    scene = Scene().hold("air", -5.0).slow("top_a", -260, 50)
    assert scene.findings().episodes == []


def test_no_calm_holds_every_cup_and_vane_for_ten_days():
    left_out = Scene().calm(100, 340).findings().exclusions
    left_out = [one for one in left_out if one.reason == "disconnected"]
    assert sorted((one.sensor, one.reason, one.start, one.end) for one in left_out) == [
        (sensor, "disconnected", at(100), at(340)) for sensor in sorted([*HEIGHTS, "vane"])
    ]
