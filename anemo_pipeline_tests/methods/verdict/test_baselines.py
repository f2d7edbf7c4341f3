"""Faults in the first weeks, when there is no sound past to compare with."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.record import DAY
from anemo_pipeline_tests.methods.ensemble.sites import Diagnosis, day, mast, scaled

MAST = mast(50, ("N60", "S60", "N40"))


def test_thirty_days_get_an_answer():
    run = Diagnosis(scaled(mast(30, ("N60", "S60", "N40")), "N60", 0.96, 20), baseline={})
    assert (run.blamed, run.statuses("N60")) == ({"N60"}, "hhhhdd")
    assert abs(run.episodes[0].start - day(20)) <= DAY / 4


def test_a_pair_that_disagrees_from_the_first_day_is_not_healthy():
    (episode,) = Diagnosis(scaled(MAST, "S60", 0.96)).episodes
    assert (episode.sensor, episode.start, episode.shape) == ("S60", day(0), "from_start")
    assert episode.loss_pct == pytest.approx(4, abs=0.5)


def test_a_cup_that_is_mended_was_low_before_and_is_not_high_after():
    run = Diagnosis(scaled(MAST, "S60", 0.96, 0, 35))
    (episode,) = run.episodes
    assert (episode.start, run.statuses("S60")[8:]) == (day(0), "hh")
    assert abs(episode.end - day(35)) <= DAY / 4


@pytest.mark.parametrize("cups", [("N60", "S60", "N40"), ("N60", "N40", "N20")])
@pytest.mark.parametrize("factor", [0.97, 0.9])
def test_a_fault_that_ends_within_a_short_record_is_not_taken_for_its_weather(cups, factor):
    run = Diagnosis(scaled(mast(50, cups), "N60", factor, 15, 30), baseline={})
    assert (run.blamed, run.statuses("N60")) == ({"N60"}, "hhhdddhhhh")


def test_the_dates_that_the_user_chose_are_taken_as_sound():
    dates = {"start": str(day(0)), "end": str(day(25))}
    assert Diagnosis(scaled(MAST, "S60", 0.96), baseline=dates).blamed == set()
    later = {"start": str(day(25)), "end": str(day(50))}
    run = Diagnosis(scaled(MAST, "S60", 0.96, 0, 20), baseline=later)
    assert (run.blamed, run.statuses("S60")) == ({"S60"}, "ddddhhhhhh")


def test_one_row_hardly_moves_a_short_record():
    record = mast(7, ("N60", "N40", "N20"))
    speeds = record.channels["N60", "mean"].copy()
    speeds[0] = np.nan
    blanked = replace(record, channels=record.channels | {("N60", "mean"): speeds})
    whole, less = (Diagnosis(one).of("N60")[0] for one in (record, blanked))
    assert less.loss_pct == pytest.approx(whole.loss_pct, abs=0.02)
    assert whole.loss_low_pct < 0 < whole.loss_high_pct
