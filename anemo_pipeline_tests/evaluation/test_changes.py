"""What each injected event does to the rows, and how the answers to it are marked."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.evaluation.change_placement import plan_changes
from anemo_pipeline.evaluation.change_trials import try_change
from anemo_pipeline.evaluation.changes import Change, ChangeType, apply_change
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.lasting import LASTING, plan_lasting, try_lasting
from anemo_pipeline.record import DAY, Record, Sensor
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.methods.conditions.scenes import Scene, at

SETTINGS = SiteSettings(methods=("sector_ratio",), baseline={"days": 20})
HOURS = np.array([at(hour) for hour in range(6)])
SMALL = Record(
    HOURS,
    (Sensor("a", "anemometer"), Sensor("b", "anemometer"), Sensor("vane", "vane")),
    {
        ("a", "mean"): np.array([4.0, 8, 2, 9, 2, 6]),
        ("b", "mean"): np.array([1.0, 2, 3, 4, 5, 6]),
        ("vane", "mean"): np.array([0.0, 0, 350, 10, 90, 350]),
    },
)
TWO_HOURS = np.timedelta64(2, "h")


@pytest.mark.parametrize(
    ("kind", "sensors", "details", "expected"),
    [
        (ChangeType.ONE_VANE, ["vane"], {"size": 20}, [10, 30, 110, 10]),
        (ChangeType.CLOCK, ["a"], {"size": 60}, [8, 2, 9, 2]),
        (ChangeType.SWAP, ["a", "b"], {}, [3, 4, 5, 6]),
        (ChangeType.UNIT, ["a"], {"size": 3.6}, [7.2, 32.4, 7.2, 21.6]),
        (ChangeType.CALIBRATION_UP, ["a"], {"size": 10, "offset_m_s": 1}, [3.2, 10.9, 3.2, 7.6]),
        (ChangeType.REPLACED_AFTER_FAILURE, ["a"], {"size": 50, "pause": TWO_HOURS}, [0, 0, 3, 9]),
        (ChangeType.STRAIGHT_LINE, ["a"], {"pause": TWO_HOURS}, [6, 4, 2, 6]),
        (ChangeType.COPIED_TIME, ["a"], {"pause": TWO_HOURS}, [4, 8, 2, 6]),
        (ChangeType.COPIED_CHANNEL, ["a"], {"pause": TWO_HOURS, "source": "b"}, [3, 4, 2, 6]),
        (ChangeType.DERATE, ["a"], {"size": -50}, [2, 4.5, 2, 4.5]),
        (
            ChangeType.ONE_SHELTERED,
            ["a"],
            {"size": -20, "source": "vane", "sector_deg": (350, 60)},
            [1.6, 8.1, 2, 4.8],
        ),
    ],
)
def test_a_change_worked_by_hand(kind, sensors, details, expected):
    changed = apply_change(SMALL, Change(kind, tuple(sensors), at(2), **details))
    key = (sensors[0], "mean")
    assert changed.channels[key] == pytest.approx([*SMALL.channels[key][:2], *expected])


@pytest.fixture(scope="module")
def record():
    return HealthyRecord.of(Scene(70).site(SETTINGS))


def test_a_mast_gets_every_change_that_it_allows_and_more_cases_keep_the_first(record):
    once = plan_changes(record, 1, 3, 20 * DAY)
    assert set(ChangeType) - {one.type for one in once} == {ChangeType.ALL_VANES, ChangeType.DERATE}
    assert list(map(repr, plan_changes(record, 2, 3, 20 * DAY)[::2])) == list(map(repr, once))
    assert all(at(20 * 24) <= one.start <= at(50 * 24) for one in once)


def test_a_farm_gets_a_derate():
    farm = HealthyRecord.of(Scene(45, farm=True).site(SETTINGS))
    (change,) = plan_changes(farm, 1, 0, 20 * DAY)
    assert (change.type, change.sensors) == (ChangeType.DERATE, (f"{change.source} power",))


def test_an_event_counts_only_under_its_own_name(record):
    change = Change(ChangeType.UNIT, ("low",), at(800), size=3.6)
    right = try_change(record, change, 20 * DAY, later_wear=False).values
    assert (right["named_and_dated_pct"], right["false_episodes"]) == ([True], [0])
    # The same rows, passed off as another kind of change.
    disguised = replace(change, type=ChangeType.CALIBRATION_UP, size=260)
    wrong = try_change(record, disguised, 20 * DAY, later_wear=False).values
    assert (wrong["named_and_dated_pct"], wrong["wrongly_named_pct"]) == ([False], [True])


def test_lasting_wear_comes_in_every_shape_and_a_plain_step_is_one_episode(record):
    faults = plan_lasting(record, 1, 0, 30 * DAY)
    assert [fault.type.shape for fault in faults] == list(LASTING)
    step = replace(faults[0], sensors=("top_a",))
    assert try_lasting(record, step).values["one_episode_pct"] == [True]
    nothing = replace(step, type=replace(step.type, size=0))
    assert try_lasting(record, nothing).values["no_episode_pct"] == [True]
