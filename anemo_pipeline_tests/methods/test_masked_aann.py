"""On simulated masts and farms, whose true speeds are known."""

import numpy as np
import pytest
import torch

from anemo_pipeline.engine.in_memory import examine, fit_models
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods import steps
from anemo_pipeline.methods.evidence import Replacement
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.sensor_section import sensor_sections
from anemo_pipeline.report.source import Source
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.store.database import connect
from anemo_pipeline.windows.site_record import SiteRecord, with_record
from anemo_pipeline_tests import masts
from anemo_pipeline_tests.methods.ensemble.sites import HEIGHTS, day, farm, mast, scaled

NAME = "masked_aann"


class Trained:
    """Networks that have learnt a record's first 30 days, to be shown its last window."""

    def __init__(self, record, **settings):
        chosen = SiteSettings(methods=[NAME], baseline={"days": 30}, **settings)
        self.site = SiteRecord.of_readings({"site/all.csv": Reading(record, "test")}, chosen)
        self.models = fit_models(self.site)
        self.window = self.site.window(self.site.slots[-1])

    def changed(self, factors):
        record = self.window.record
        for sensor, factor in factors.items():
            record = scaled(record, sensor, factor)
        return record

    def labels(self, record=None, **factors):
        found = examine(
            self.window, self.site.settings, self.models, record or self.changed(factors)
        )
        return {label.sensor: label for label in found.labels[NAME]}

    def losses(self, record=None, **factors):
        labels = self.labels(record, **factors).values()
        return {one.sensor: one.loss_pct for one in labels if one.status == "degraded"}

    def rows(self, sensor, **factors):
        """The sensor's columns of `weighted_residuals`."""
        method = self.site.settings.method(NAME)
        window, _ = with_record(self.window, self.changed(factors), self.site.settings.conditions)
        (case,) = steps.cases(method, window.info)
        values = steps.kept_values(method, window, case)
        residuals = steps.model_residuals(method, case, values, self.models[NAME])
        fused = steps.weighted_residuals(method, case, residuals).residuals
        return {name: one[:, fused.sensors.index(sensor)] for name, one in fused.columns.items()}


@pytest.fixture(scope="module")
def mixed():
    return Trained(mast(35))


def test_a_sound_mast_is_healthy(mixed):
    assert {one.status for one in mixed.labels().values()} == {"healthy"}


@pytest.mark.parametrize("cup", HEIGHTS)
def test_a_slow_cup_is_named_with_its_loss(mixed, cup):
    assert mixed.losses(**{cup: 0.97}) == pytest.approx({cup: 3}, abs=0.3)


@pytest.mark.parametrize("other", ["S60", "N40", "N20"])
def test_two_faults_at_once_are_both_found(mixed, other):
    found = mixed.losses(N60=0.96, **{other: 0.94})
    assert found == pytest.approx({"N60": 4, other: 6}, abs=0.5)


@pytest.mark.parametrize("reading", [0, np.nan], ids=["dead", "absent"])
def test_a_lost_cup_is_rebuilt_and_blinds_no_other(mixed, reading):
    assert mixed.losses(N60=reading, S60=0.97) == pytest.approx({"S60": 3}, abs=0.4)
    truth = mixed.window.record.channels["N60", "mean"]
    errors = mixed.rows("N60", N60=reading)["reconstructed_m_s"] / truth - 1
    assert abs(errors.mean()) < 0.003
    assert errors.std() < 0.012


@pytest.mark.parametrize("cup", ["N60", "S40"])
@pytest.mark.parametrize("factor", [0.5, 0.8, 0.97, 1.3])
def test_a_cup_has_no_say_in_its_own_reconstruction(mixed, cup, factor):
    sound, faulty = (mixed.rows(cup, **{cup: one})["reconstructed_m_s"] for one in (1, factor))
    assert faulty == pytest.approx(sound, rel=1e-5)


def test_the_uncertainty_is_the_size_of_the_error_and_grows_without_a_partner(mixed):
    paired, alone = mixed.rows("N60"), mixed.rows("N60", S60=np.nan)
    for rows in (paired, alone):
        assert 0.7 < np.mean(np.abs(rows["residual_pct"]) / rows["uncertainty_pct"]) < 1.3
    assert alone["uncertainty_pct"].mean() > 1.1 * paired["uncertainty_pct"].mean()


def test_turned_vanes_accuse_nobody_and_hide_no_fault(mixed):
    record = mixed.changed({"S60": 0.97})
    for vane in ("vane_a", "vane_b"):
        record.channels[vane, "mean"] = (record.channels[vane, "mean"] + 100) % 360
    assert mixed.losses(record) == pytest.approx({"S60": 3}, abs=0.4)


@pytest.mark.parametrize(
    ("record", "sensor"),
    [
        (lambda: mast(35, ("N60", "S60")), "S60"),
        (lambda: mast(35, ("N60", "N40", "N20")), "N60"),
        (lambda: farm(35), "T2"),
    ],
    ids=["pair", "shear array", "farm"],
)
def test_one_design_serves_every_layout(record, sensor):
    trained = Trained(record())
    assert trained.losses() == {}
    assert trained.losses(**{sensor: 0.95}) == pytest.approx({sensor: 5}, abs=0.6)


def test_a_large_farm_is_left_out_unless_asked_for():
    sensors = farm(1, [f"T{number}" for number in range(21)]).sensors
    assert SiteSettings().method(NAME).groups(sensors) == []
    asked = SiteSettings(masked_aann={"filtered": {"max_turbines": 21}}).method(NAME)
    assert [len(group.sensors) for group in asked.groups(sensors)] == [21]


def test_a_lone_cup_is_not_judged():
    assert Trained(mast(35, ("N60",))).labels()["N60"].status == "insufficient_data"


def test_a_replaced_cup_gets_a_new_calibration():
    replaced = [{"sensor": "S60", "time": day(30).item()}]
    trained = Trained(scaled(mast(65), "S60", 0.96, 30), replaced=replaced)
    assert trained.site.replacements == [Replacement("S60", day(30))]
    assert trained.losses() == {}
    assert trained.losses(S60=0.97) == pytest.approx({"S60": 3}, abs=0.3)


def test_a_cup_put_up_late_is_judged_and_a_fault_of_that_time_is_not_learnt():
    record = scaled(scaled(mast(70), "S60", np.nan, 0, 35), "N40", 0.96, 32)
    trained = Trained(record)
    assert trained.losses() == pytest.approx({"N40": 4}, abs=0.3)
    assert trained.losses(S60=0.97) == pytest.approx({"N40": 4, "S60": 3}, abs=0.4)


def test_weights_do_not_depend_on_the_number_of_threads(mixed):
    threads = torch.get_num_threads()
    torch.set_num_threads(threads + 3)
    try:
        again = fit_models(mixed.site)
    finally:
        torch.set_num_threads(threads)
    for one, other in zip(mixed.models[NAME], again[NAME], strict=True):
        np.testing.assert_equal(one.parameters, other.parameters)


def test_every_step_is_in_sql_and_the_report_draws_the_loss(tmp_path):
    folder = masts.make_folder(tmp_path, f'methods = ["{NAME}"]\n[baseline]\ndays = 10')
    masts.write_file(
        folder, "ridge/all.csv", masts.scaled(masts.simulate_mast(16), "Spd60mS", 0.95, 10)
    )
    assert refresh_folder(folder).problems == []
    last = f"WHERE method = '{NAME}' AND sensor = 'Spd60mS' AND window_start = '2024-01-13'"
    assert masts.column(folder, f"SELECT count(mean_m_s) FROM normalized {last}") == [720]
    by_network = masts.column(
        folder, f"SELECT avg(residual_pct) FROM model_residuals {last} GROUP BY model"
    )
    assert by_network == pytest.approx([-5] * 3, abs=0.4)
    fused = masts.column(folder, f"SELECT avg(residual_pct) FROM weighted_residuals {last}")
    assert fused == pytest.approx([np.mean(by_network)], abs=0.02)
    degraded = "SELECT DISTINCT sensor, round(loss_pct) FROM labels WHERE status = 'degraded'"
    assert masts.rows(folder, degraded) == [("Spd60mS", 5)]
    with connect(folder) as connection:
        site = SiteHistory(Source(connection, folder, "ridge"))
        sections = {one.sensor.name: one for one in sensor_sections(site, site.worst_first)}
    drawn = {one.label: one.y for one in sections["Spd60mS"].charts["network"].shown}
    assert drawn["hour"] == pytest.approx([-5] * 120, abs=1.5)


def test_cleaned_takes_the_blend_unless_a_neighbour_is_flagged(tmp_path):
    settings = f'methods = ["{NAME}", "sector_ratio"]\n[baseline]\ndays = 10'
    folder, true = masts.make_folder(tmp_path, settings), masts.simulate_mast(26)
    masts.score(folder, masts.scaled(true, "Spd60mS", 0.95, 15))
    sql = """
        SELECT avg((c.reconstructed_m_s = w.reconstructed_m_s)::INT),
            list(c.reconstructed_m_s ORDER BY time)
        FROM cleaned AS c JOIN weighted_residuals AS w USING (sensor, time)
        WHERE method = 'ensemble' AND sensor = ? AND time >= '2024-01-19'"""
    for cup, share_from_network in (("Spd60mS", 1), ("Spd60mN", 0)):
        ((share, speeds),) = masts.rows(folder, sql, cup)
        assert share == pytest.approx(share_from_network, abs=0.03)
        assert np.mean(speeds / true[cup]["2024-01-19":]) == pytest.approx(1, abs=0.003)
