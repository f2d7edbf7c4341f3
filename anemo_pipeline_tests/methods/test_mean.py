"""Filling, months and the budget, on the bundled mast and on made-up series."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline.methods.handover.budget import Cup, instrument_lines, wear_line
from anemo_pipeline.methods.handover.filling import Filler
from anemo_pipeline.methods.handover.heights import Height
from anemo_pipeline.methods.handover.settings import UncertaintySettings
from anemo_pipeline.methods.handover.summary import Summary
from anemo_pipeline.methods.handover.timeline import Timeline

HEIGHTS = {"Spd80mN": 80, "Spd60mN": 60, "Spd40mN": 40}


@pytest.fixture(scope="module")
def mast():
    """Ten real months with no hole."""
    sample = files("anemo_pipeline.sample") / "brightwind"
    names = (f"{month}.csv.gz" for month in pd.period_range("2016-09", "2017-06", freq="M"))
    rows = pd.concat(pd.read_csv(sample / name, index_col=0, parse_dates=True) for name in names)
    return rows[[*HEIGHTS, "Dir38mS"]]


def summarised(rows, iced=False, deficit_pct=0.0):
    """The top height's summary, and its fills."""
    times = rows.index.to_numpy("datetime64[s]")
    timeline = Timeline(times, np.zeros(len(rows), int), 3600)
    deficits = np.zeros((len(rows), 3))
    deficits[:, 0] = deficit_pct
    heights = [
        Height(at, (cup,), rows[[cup]].to_numpy(), rows[[cup]].notna().to_numpy(), deficits[:, [n]])
        for n, (cup, at) in enumerate(HEIGHTS.items())
    ]
    filler = Filler(timeline, heights, rows["Dir38mS"].to_numpy(), np.full(len(rows), iced))
    fills = list(filler.fills(0))
    return Summary(timeline, heights[0], fills, 50), fills


def budget(summary):
    return {
        one.component: one for one in summary.uncertainty_budget([Cup()], UncertaintySettings())
    }


def mean_of_months(speeds):
    return speeds.groupby(speeds.index.month).mean().mean()


def test_windiest_quarter_is_filled_and_two_stormy_hours_are_no_month(mast):
    top = mast["Spd80mN"]
    weekly = top.groupby(np.arange(len(top)) // 1008).transform("mean")
    cut = mast.assign(Spd80mN=top.mask(weekly > weekly.quantile(0.75)))
    storm = pd.DataFrame(22.0, pd.date_range("2017-07-01", periods=12, freq="10min"), mast.columns)
    summary, (fill,) = summarised(pd.concat([cut, storm]))
    found = summary.campaign_summary([])
    error_pct = 100 * abs(found["mean_m_s"] / mean_of_months(top) - 1)
    assert error_pct < 2 * budget(summary)["filling"].uncertainty_pct < 1
    assert found["mean_cube_m3_s3"] == pytest.approx(mean_of_months(top**3), rel=0.02)
    assert (found["months"], found["months_left_out"]) == (10, "Jul")
    assert found["momm_before_m_s"] < 0.97 * mean_of_months(top)
    errors = (fill.speed_m_s - top.to_numpy()[fill.rows]) / fill.uncertainty_m_s
    assert 0.9 < np.mean(np.abs(errors) < 2) < 0.995


def test_filling_from_a_poor_witness_keeps_the_energy(mast):
    noise = np.random.default_rng(0).lognormal(0, 0.3, len(mast))
    top = mast["Spd80mN"]
    cut = mast.assign(
        Spd80mN=top.mask(mast.index.day % 2 == 0), Spd60mN=top * noise, Spd40mN=np.nan
    )
    (fill,) = summarised(cut)[1]
    assert np.mean(fill.speed_m_s**3) == pytest.approx((top.iloc[fill.rows] ** 3).mean(), rel=0.06)


def test_hourly_rows_count_for_their_hour(mast):
    mixed = pd.concat([mast[:"2017-01-12"], mast["2017-01-13":].resample("h").mean()])
    found = summarised(mixed)[0].campaign_summary([])
    assert found["mean_m_s"] == pytest.approx(mean_of_months(mast["Spd80mN"]), rel=1e-4)
    assert found["recovery_after_pct"] == pytest.approx(100, abs=0.02)


def test_year_that_begins_in_mid_month_has_twelve_months():
    times = pd.date_range("2023-03-20", "2024-03-10", freq="h", inclusive="left")
    rows = pd.DataFrame(dict.fromkeys([*HEIGHTS, "Dir38mS"], times.month.astype(float)), times)
    found = summarised(rows)[0].campaign_summary([])
    assert (found["all_twelve_months"], found["mean_m_s"]) == (True, pytest.approx(6.5))


def test_summer_time_and_wandering_stamps_leave_no_hole():
    wander = np.random.default_rng(0).integers(0, 4, 288)
    times = np.datetime64("2024-03-30T00:00:00") + 600 * np.arange(288) + wander
    timeline = Timeline(times, np.repeat([3600, 7200], 144), 600)
    height = Height(
        80, ("top",), np.full((288, 1), 7.0), np.ones((288, 1), bool), np.zeros((288, 1))
    )
    assert Summary(timeline, height, [], 50).campaign_summary([])["coverage_pct"] == 100
    assert set(timeline.intervals_s) == {600}


def test_holes_line_is_the_scatter_that_such_holes_cause(mast):
    random, errors, stated = np.random.default_rng(0), [], []
    hourly, whole = mast[::6], mean_of_months(mast["Spd80mN"][::6])
    for _ in range(40):
        summary, _ = summarised(hourly[random.random(101)[np.arange(len(hourly)) // 72] > 0.15])
        errors.append(100 * (summary.mean_m_s / whole - 1))
        stated.append(budget(summary)["holes"].uncertainty_pct)
    assert np.mean(stated) == pytest.approx(np.std(errors), rel=0.35)
    assert budget(summarised(hourly)[0])["holes"].uncertainty_pct == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("iced", "estimates"), [(True, 0), (False, 432)])
def test_cup_that_creeps_beside_iced_ones_is_no_source(mast, iced, estimates):
    rows = mast[:"2016-09-30"].copy()
    rows.loc["2016-09-28":, list(HEIGHTS)] = np.nan, 1.17, np.nan
    filled = sum(len(fill.rows) for fill in summarised(rows, iced)[1])
    assert filled == pytest.approx(estimates, abs=18)


def test_lone_cup_in_the_wake_gets_its_deficit_back(mast):
    deficit_pct = 20.0 * mast["Dir38mS"].between(160, 200).to_numpy()
    slowed = mast.assign(Spd80mN=mast["Spd80mN"] * (1 - deficit_pct / 100))
    summary, _ = summarised(slowed, deficit_pct=deficit_pct)
    assert summary.mean_m_s == pytest.approx(mean_of_months(mast["Spd80mN"]))
    assert budget(summary)["filling"].basis == "assumed"


def test_lines_of_the_instruments_by_hand():
    cups = [Cup(1.2, calibration_m_s=0.05, class_number=0.9)]
    lines = instrument_lines(cups, 10, UncertaintySettings(class_number=1.732))
    assert [(one.uncertainty_pct, one.basis) for one in lines] == [
        (pytest.approx(0.5), "stated"),
        (pytest.approx(1, abs=1e-3), "stated"),
        (1, "assumed"),
    ]
    assert wear_line(cups)[1:3] == (pytest.approx(0.346, abs=1e-3), "measured")
    assert wear_line([Cup()]).basis == "assumed"
