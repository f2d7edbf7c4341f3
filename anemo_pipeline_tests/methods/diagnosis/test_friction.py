"""Worn bearings, in a simulated mast that has light winds."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.methods.verdict.bearings import bearings_of
from anemo_pipeline.record import DAY
from anemo_pipeline_tests.methods.ensemble.sites import Diagnosis, day, mast, scaled


def light(days, cups=("N60", "S60", "N40")):
    """Winds of about 1 to 9 m/s."""
    record = mast(days, cups)
    factor = np.interp(record.channels[cups[0], "mean"], [4, 12], [0.3, 0.8])
    speeds = {key: values * factor for key, values in record.channels.items() if key[0] in cups}
    return replace(record, channels=record.channels | speeds)


def worn(record, cup, stall_m_s, first_day=0, last_day=1000):
    return inject(
        record, Fault(FaultType("friction", stall_m_s), (cup,), day(first_day), day(last_day))
    )


MAST = light(70)


def test_friction_has_its_stall_speed_its_loss_by_speed_and_the_bias_of_the_mean():
    record = worn(MAST, "N60", 1.0, 42)
    run = Diagnosis(record)
    (episode,) = run.episodes
    assert (episode.sensor, episode.shape, episode.end, run.events) == ("N60", "drag", None, [])
    assert abs(episode.start - day(42)) <= DAY
    assert episode.stall_speed_m_s == pytest.approx(1.0, abs=0.08)
    losses = dict(zip(episode.speeds_m_s, episode.loss_by_speed_pct, strict=True))
    assert (min(losses), losses[2.5], losses[5]) == (
        1,
        pytest.approx(8.3, abs=1.5),
        pytest.approx(2, abs=0.4),
    )
    read, true = (one.channels["N60", "mean"][42 * 144 :].mean() for one in (record, MAST))
    assert episode.mean_bias_pct == pytest.approx(100 * (1 - read / true), rel=0.2)


def test_a_loss_at_every_speed_is_no_friction():
    (episode,) = Diagnosis(scaled(MAST, "N60", 0.97, 42)).episodes
    assert (episode.shape, np.isnan(episode.stall_speed_m_s)) == ("step", True)
    assert episode.mean_bias_pct == pytest.approx(3, abs=0.2)


def test_a_cup_that_drags_from_its_first_day_shows_against_its_partner():
    (episode,) = Diagnosis(worn(MAST, "S60", 1.3)).episodes
    assert (episode.sensor, episode.start, episode.shape) == ("S60", day(0), "drag")
    assert episode.stall_speed_m_s == pytest.approx(1.3, abs=0.25)


def test_a_freer_successor_shows_that_the_baselines_cup_was_worn():
    record = worn(light(70, ("N60", "N40", "N20")), "N40", 1.3, 0, 45)
    run = Diagnosis(scaled(record, "N40", np.nan, 43, 45))
    (episode,) = run.episodes
    assert (episode.sensor, episode.start, episode.end) == ("N40", day(0), day(45))
    assert episode.stall_speed_m_s == pytest.approx(1.3, abs=0.25)
    assert "d" not in run.statuses("N40")


def test_a_cup_of_another_make_that_goes_up_in_a_gap_is_no_wear():
    record = worn(light(70, ("N60", "N40", "N20")), "N40", 0.75, 45)
    assert (
        Diagnosis(record.take((record.times < day(43)) | (record.times >= day(45)))).episodes == []
    )


def test_a_bearing_that_stiffens_only_in_frost_is_no_wear():
    assert Diagnosis(scaled(worn(MAST, "N60", 0.8, 40, 50), "air", -0.4, 40, 50)).episodes == []


def test_friction_that_is_rising_is_named_before_it_is_a_fault():
    run = Diagnosis(worn(light(88), "N60", 0.58, 58))
    rising = [
        (one.sensor, one.month) for one in bearings_of(run.state, run.site.rules) if one.rising
    ]
    assert (run.episodes, rising) == ([], [("N60", np.datetime64("2024-03-01"))])
