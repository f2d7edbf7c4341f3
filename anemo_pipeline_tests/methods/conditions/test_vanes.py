"""Faults injected into one of a simulated mast's vanes."""

import numpy as np
import pytest

from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.methods.conditions.scenes import Scene, at

FAULTS = {
    "hangs": lambda wind, random: 240 + random.normal(0, 6, len(wind)),
    "wanders": lambda wind, random: wind + 70 * np.sin(np.linspace(0, 200, len(wind))),
    "backwards": lambda wind, random: 360 - wind,
}


def mast(vanes, fault, start_h=130, end_h=1e5, interval_s=600):
    scene = Scene(30, interval_s).keep("top_a", "top_b", "low", "air")
    hours = np.arange(len(scene.times)) * interval_s / 3600
    wind, rows = 200 + 150 * np.sin(hours / 11), scene.rows(start_h, end_h)
    for name, height in list({"bad": 78.0, "near": 60.0, "far": 40.0}.items())[:vanes]:
        direction = wind + scene.random.normal(0, 3, len(wind))
        if name == "bad":
            direction[rows] = fault(direction[rows], scene.random)
        scene.add(Sensor(name, "vane", height), mean=direction % 360)
    return scene


@pytest.mark.parametrize("interval_s", [600, 3600])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_vane_that_does_not_follow_two_others_has_one_episode(fault, interval_s):
    scene = mast(3, FAULTS[fault], 130, 430, interval_s)
    ((sensor, start, end),) = scene.episodes("degraded")
    assert sensor == "bad"
    assert max(abs(start - at(130)), abs(end - at(430))) <= np.timedelta64(12, "h")
    assert scene.sound("bad")[scene.rows(130, 430)].mean() < 0.2
    assert scene.sound("near").all()


def test_of_two_vanes_both_are_named_while_it_lasts():
    bad, near = mast(2, FAULTS["backwards"]).findings().episodes
    assert (bad.sensor, near.sensor, bad.end) == ("bad", "near", None)
    assert bad.reason.startswith("It or near runs backwards")


def test_of_two_vanes_one_that_points_anywhere_is_named_alone():
    scene = mast(2, lambda wind, random: random.uniform(0, 360, len(wind)))
    assert [one[0] for one in scene.episodes("degraded")] == ["bad"]


@pytest.mark.parametrize("turn", [40, 90, 180])
@pytest.mark.parametrize(("start_h", "end_h"), [(130, 1e5), (180, 1e5), (232, 1e5), (150, 200)])
def test_a_turned_vane_keeps_its_rows_for_the_diagnosis(turn, start_h, end_h):
    scene = mast(3, lambda wind, random: wind + turn, start_h, end_h)
    assert scene.sound("bad").all()
