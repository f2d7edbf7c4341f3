import pytest

from anemo_pipeline.ingest import Reading
from anemo_pipeline_tests.methods.ensemble.sites import (
    TURBINES,
    Run,
    by_turns,
    farm,
    mast,
    scaled,
)

FARM = farm()
PAIR = ("N60", "S60")


@pytest.mark.parametrize("factor", [0.95, 1.25])
def test_a_wrong_nacelle_anemometer_is_named(factor):
    run = Run(scaled(FARM, "T2", factor, 40))
    assert (run.blamed, run.statuses("T2")[8:]) == ({"T2"}, "ddd")
    assert run.of("T2")[-1].loss_pct == pytest.approx(100 * (1 - factor), abs=0.7)


def test_power_tells_which_of_two_turbines_is_wrong():
    assert Run(scaled(farm(50, ("T1", "T2")), "T1", 1.08, 40)).blamed == {"T1"}


def test_a_curtailed_turbine_raises_no_alarm():
    run = Run(scaled(FARM, "T3 power", 0.6, 40))
    assert {verdict.status for verdict in run.verdicts} == {"healthy"}


def test_a_season_that_moves_every_power_curve_raises_no_alarm():
    record = FARM
    for turbine in TURBINES:
        record = scaled(record, f"{turbine} power", 1.06, 40)
    assert Run(record).blamed == set()


def test_a_stopped_turbine_is_not_judged_and_stops_no_other():
    run = Run(scaled(scaled(FARM, "T3 power", 0, 40), "T3", 0.9, 40))
    assert (run.statuses("T3")[8:], run.statuses("T1")[8:]) == ("iii", "hhh")


def test_files_from_unnamed_masts_are_each_judged_against_their_own():
    def file(north_deg, seed):
        return mast(5, PAIR, seed, north_deg)

    phase = by_turns(file(0, 0), 10)
    records = {
        "sound": (file(90, 3), set()),
        "slow": (scaled(file(0, 4), "S60", 0.96), {"S60"}),
        "within_tolerance": (scaled(file(90, 5), "N60", 0.985), set()),
        "seldom": (scaled(file(90, 6), "N60", 0.96, 1, 2.2), {"N60"}),
        "by_turns": (
            scaled(scaled(file(0, 7), "N60", 1 - 0.04 * phase), "S60", 1 - 0.04 * ~phase),
            set(PAIR),
        ),
    }
    readings = {
        f"site/{name}": Reading(record, "test", standalone=True)
        for name, (record, _) in records.items()
    }
    for seed, north_deg in enumerate((0, 90)):
        record = mast(25, PAIR, seed, north_deg)
        readings[f"site/training_{seed}"] = Reading(record, "test", standalone=True, training=True)
    run = Run(readings)
    assert {(episode.file, episode.sensor) for episode in run.episodes} == {
        (f"site/{name}", sensor) for name, (_, bad) in records.items() for sensor in bad
    }
    assert all(episode.loss_pct > 0 for episode in run.episodes)
    assert "insufficient_data" not in {verdict.status for verdict in run.verdicts}
