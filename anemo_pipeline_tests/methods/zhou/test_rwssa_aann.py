"""The method on a simulated farm of six turbines, with known faults put in."""

from dataclasses import replace

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import examine, fit_models
from anemo_pipeline.evaluation.farm.simulation import simulate_farm
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods import steps
from anemo_pipeline.record import DAY
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

NAME = "rwssa_aann"
QUICK = {"max_rows": 1500, "max_epochs": 20, "search": {"iterations": 3}}
SETTINGS = SiteSettings(methods=(NAME,), baseline={"days": 30}, rwssa_aann={"models": QUICK})
FARM = simulate_farm(6, days=45, seed=1)
LATER = np.arange(len(FARM)) >= 30 * 144


def site_of(record):
    return SiteRecord.of_readings({"farm/scada.csv": Reading(record, "simulated")}, SETTINGS)


def changed(changes, rows=LATER, record=FARM):
    channels = dict(record.channels)
    for name, change in changes.items():
        values = channels[name, "mean"]
        channels[name, "mean"] = np.where(rows, change(values), values)
    return replace(record, channels=channels)


def scored_window(record):
    site = site_of(record)
    return site.window(site.slots[-2])


def trouble(record, models):
    labels = examine(scored_window(record), SETTINGS, models).labels[NAME]
    return {label.sensor: label.status for label in labels if label.status != "healthy"}


def rows_of(record, models):
    method, window = SETTINGS.method(NAME), scored_window(record)
    (case,) = steps.cases(method, window.info)
    values = method.normalized(window, case.group, method.filtered(window, case.group))
    residuals = method.model_residuals(case, values, models[NAME])
    return values, method.weighted_residuals(case, residuals).residuals


@pytest.fixture(scope="module")
def models():
    return fit_models(site_of(FARM))


def test_the_farm_is_one_group_with_the_papers_network(models):
    (model,) = models[NAME]
    assert (len(model.sensors), model.structure, model.warning) == (6, "6-23-5-23-6", None)


def test_healthy_turbines_raise_alarms_in_about_one_row_of_twenty(models):
    assert trouble(FARM, models) == {}
    site = site_of(FARM)
    found = [examine(site.window(slot), SETTINGS, models) for slot in site.slots[:6]]
    shares = [
        figure.details["network_alarm_share"] for one in found for figure in one.figures[NAME]
    ]
    assert np.mean(shares) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    "faults",
    [
        {"T002": lambda speed: speed + 2},
        {"T003": lambda speed: 0 * speed + 3},
        {"T005": lambda speed: 0.75 * speed},
        {"T001": lambda speed: 0 * speed + 1.8, "T006": lambda speed: speed + 2},
        {"T001": lambda speed: speed + 2, "T004": lambda speed: speed + 2},
    ],
    ids=["bias", "constant", "loss", "constant and bias", "two biases"],
)
def test_faults_are_isolated_and_reconstructed(models, faults):
    record = changed(faults)
    assert trouble(record, models) == dict.fromkeys(faults, "degraded")
    truth, residuals = rows_of(FARM, models)[0], rows_of(record, models)[1]
    healthy = [name not in faults for name in residuals.sensors]
    assert np.nanmean(residuals["alarm"][:, healthy]) < 0.02
    errors = residuals["reconstructed_m_s"] - truth["mean_m_s"]
    # A turbine's own gusts are 4 % of the wind, which no neighbour can know.
    assert np.sqrt(np.nanmean(errors**2, axis=0)).max() < 0.08 * truth["mean_m_s"].mean()


@pytest.mark.parametrize("loss_pct", [20, -20])
def test_loss_is_positive_for_a_sensor_that_reads_low(models, loss_pct):
    window = scored_window(changed({"T001": lambda speed: speed * (1 - loss_pct / 100)}))
    label = examine(window, SETTINGS, models).labels[NAME][0]
    assert (label.status, label.loss_pct) == ("degraded", pytest.approx(loss_pct, abs=3))


@pytest.mark.parametrize(("share", "state"), [(0, "stopped"), (0.3, "curtailed")])
def test_a_turbine_held_back_is_not_a_wrong_anemometer(models, share, state):
    record = changed({"T002 power": lambda power: share * power})
    assert "degraded" not in trouble(record, models).values()
    values, residuals = rows_of(record, models)
    marks = np.nanmean(residuals[state][values["mean_m_s"][:, 1] > 8], axis=0)
    assert marks == pytest.approx([0, 1, 0, 0, 0, 0], abs=0.03)


def test_power_that_follows_the_reading_clears_the_anemometer(models):
    wake = {"T002": lambda speed: 0.8 * speed}
    speed = 0.8 * FARM.channels["T002", "mean"]
    power = {"T002 power": lambda _: 2000 * np.clip((speed**3 - 27) / 1701, 0, 1)}
    assert trouble(changed(wake), models) == {"T002": "degraded"}
    assert trouble(changed(wake | power), models) == {}


def test_a_dead_anemometer_is_not_cleared_by_the_stop_that_it_causes(models):
    record = changed({"T002": np.zeros_like, "T002 power": np.zeros_like})
    assert trouble(record, models) == {"T002": "degraded"}


def test_a_missing_turbine_is_reconstructed_and_the_others_are_scored(models):
    record = changed({"T001": lambda speed: np.nan * speed, "T003": lambda speed: speed + 2})
    assert trouble(record, models) == {"T003": "degraded"}
    truth, residuals = rows_of(FARM, models)[0], rows_of(record, models)[1]
    assert np.nanmean(np.abs(residuals["reconstructed_m_s"] - truth["mean_m_s"])[:, 0]) < 0.5


def test_a_storm_beyond_the_baseline_blames_nobody(models):
    record = changed({f"T00{n}": lambda speed: speed + 14 for n in range(1, 7)})
    assert "degraded" not in trouble(record, models).values()


def test_filled_values_are_marked_and_not_judged(models):
    gap = FARM.times == scored_window(FARM).record.times[100]
    values, residuals = rows_of(changed({"T002": lambda speed: np.nan * speed}, gap), models)
    assert np.argwhere(values["filled"]).tolist() == [[100, 1]]
    assert values["mean_m_s"][100, 1] == pytest.approx(FARM.channels["T002", "mean"][gap][0], abs=2)
    assert np.isnan(residuals["residual_m_s"][100, :2]).tolist() == [False, True]


def test_a_baseline_with_no_complete_row_still_fits():
    record = changed({"T006": lambda speed: np.nan * speed}, ~LATER)
    for week in range(5):
        away = (FARM.times - FARM.times[0]) // (6 * DAY) == week
        record = changed({f"T00{week + 1}": lambda speed: np.nan * speed}, away, record)
    record = changed({"T002": lambda speed: speed - 2}, record=record)
    found = trouble(record, fit_models(site_of(record)))
    assert found == {"T002": "degraded", "T006": "insufficient_data"}


def test_of_two_turbines_power_says_which_is_wrong():
    record = changed({"T002": lambda speed: speed + 2}, record=simulate_farm(2, days=45, seed=1))
    assert trouble(record, fit_models(site_of(record))) == {"T002": "degraded"}


@pytest.mark.parametrize("rows", [slice(1), slice(500), slice(None, None, 500)])
def test_too_few_rows_are_insufficient_data(rows):
    site = site_of(FARM.take(rows))
    labels = examine(site.window(site.slots[0]), SETTINGS, fit_models(site)).labels[NAME]
    assert {label.status for label in labels} == {"insufficient_data"}


def test_constant_readings_condemn_nobody():
    record = changed({f"T00{n}": np.zeros_like for n in range(1, 7)}, rows=True)
    assert set(trouble(record, fit_models(site_of(record))).values()) == {"insufficient_data"}


def test_a_small_loss_is_labelled_only_where_a_limit_on_the_loss_is_set(models):
    record = changed({"T001": lambda speed: speed * 0.96})
    assert trouble(record, models) == {}
    limited = SiteSettings(methods=(NAME,), rwssa_aann={"labels": {"max_loss_pct": 2.5}})
    labels = examine(scored_window(record), limited, models).labels[NAME]
    assert [label.sensor for label in labels if label.status == "degraded"] == ["T001"]


def test_a_search_that_collapses_is_reported():
    quick = QUICK | {"max_epochs": 1, "search": {"iterations": 1, "weight_limit": 1e-3}}
    settings = SiteSettings(methods=(NAME,), baseline={"days": 30}, rwssa_aann={"models": quick})
    site = SiteRecord.of_readings({"farm/scada.csv": Reading(FARM, "simulated")}, settings)
    assert "began at random" in fit_models(site)[NAME][0].warning
