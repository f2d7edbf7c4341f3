import numpy as np
import pytest

from anemo_pipeline.evaluation.farm import compare_farm_models
from anemo_pipeline.evaluation.farm.comparison import measure_case
from anemo_pipeline.evaluation.farm.paper import BIAS, CASES, CONSTANT, DRIFT, TWO_FAULTS
from anemo_pipeline.evaluation.farm.simulation import simulate_farm
from anemo_pipeline.evaluation.measures import select
from anemo_pipeline.ingest import Reading
from anemo_pipeline.methods.zhou.diagnosis import Diagnosis
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord


def site_of(turbines, days):
    models = {"max_rows": 1000, "max_epochs": 30, "search": {"iterations": 3}}
    settings = SiteSettings(baseline={"days": 30}, rwssa_aann={"models": models})
    reading = Reading(simulate_farm(turbines, days, seed=1), "simulated")
    return SiteRecord.of_readings({"farm/scada.csv": reading}, settings)


@pytest.mark.parametrize(
    ("case", "row", "reading"), [(BIAS, 1749, 12), (CONSTANT, 749, 3), (DRIFT, 1279, 15.6)]
)
def test_a_fault_ends_at_the_papers_size_and_row(case, row, reading):
    speeds = CASES[case][0].applied_to(np.full(2000, 10.0))
    assert speeds[row : row + 2] == pytest.approx([reading, 10])


def test_measures_count_rows_while_the_fault_lasts():
    def always_blames_the_first(speeds):
        return Diagnosis(
            np.full(speeds.shape, 10.5), np.tile([True, *[False] * 3], (len(speeds), 1))
        )

    measures = dict(measure_case(always_blames_the_first, np.full((2, 2000, 4), 10.0), CASES[BIAS]))
    assert measures == {"detected_pct": 25, "false_alarm_pct": 25, "reconstruction_rmse_m_s": 0.5}


def test_isolation_finds_two_faults_and_spares_the_healthy_where_one_pass_does_not():
    measurements = compare_farm_models(site_of(4, days=50), seeds=[0, 1])

    def figure(method, measure):
        return select(measurements, method, TWO_FAULTS, measure).value

    for method in ("AANN", "GA-AANN", "RWSSA-AANN", "PCA"):
        assert figure(method, "detected_pct") > 80
        assert figure(method, "false_alarm_pct") < 15
    assert figure("RWSSA-AANN as printed", "false_alarm_pct") > 50
    assert figure("PCA", "detected_pct_sd") == 0 < figure("AANN", "reconstruction_rmse_m_s_sd")


@pytest.mark.parametrize(("turbines", "days"), [(1, 50), (4, 20), (4, 38)])
def test_no_comparison_without_a_group_and_enough_later_rows(turbines, days):
    assert compare_farm_models(site_of(turbines, days)) == []
