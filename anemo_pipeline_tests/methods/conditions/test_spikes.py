import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter

from anemo_pipeline.methods.conditions.runs import running_median
from anemo_pipeline_tests.methods.conditions.scenes import HEIGHTS, Scene


def spiked(scene, sensor, rows, by_m_s):
    scene.channels[sensor, "mean"][rows] += by_m_s
    return scene


def flagged(scene):
    return [(one.sensor, one.reason, one.start) for one in scene.findings().exclusions]


@pytest.mark.parametrize("factor", [0.2, 2.2, 4])
def test_each_spike_is_left_out_and_nothing_else(factor):
    rows, scene = np.arange(7, 2880, 31), Scene()
    scene.channels["low", "mean"][rows] *= factor
    assert flagged(scene) == [("low", "spike", time) for time in scene.times[rows]]
    assert np.array_equal(np.flatnonzero(~scene.sound("low")), rows)
    assert scene.findings().episodes == []


def test_a_squall_on_every_cup_is_no_spike():
    scene = Scene()
    for cup in HEIGHTS:
        spiked(scene, cup, 100, 9)
    assert flagged(scene) == []


def test_a_lone_cup_shows_only_spikes_that_no_weather_gives():
    scene = spiked(spiked(Scene(), "low", 100, 9), "low", 200, 30).keep("low")
    assert flagged(scene) == [("low", "spike", scene.times[200])]


@given(st.lists(st.floats(0, 50), min_size=3, max_size=20))
def test_the_running_median_is_scipys(values):
    column = np.array(values)
    assert np.array_equal(
        running_median(column[:, None])[:, 0], median_filter(column, 5, mode="mirror")
    )
