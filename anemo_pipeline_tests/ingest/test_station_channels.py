import pytest

from anemo_pipeline.record import has_cups
from anemo_pipeline_tests.ingest.samples import TIMES, read, text, values


def table(settings=None, **columns):
    lines = (",".join(map(str, [time, *columns.values()])) for time in TIMES)
    return read(text(",".join(["Time", *columns]), *lines), **settings or {})


@pytest.mark.parametrize(
    ("name", "logged", "hpa"),
    [
        ("P2m", 1013.2, 1013.2),
        ("BP_mbar_Avg", 999, 999),
        ("Air Pressure (kPa)", 93.5, 935),
        ("Baro", 93.5, 935),
        ("Pressure", 101_325, 1013.25),
        ("Pressure [inHg]", 29.92, 1013.2),
        ("Pressure [mmHg]", 760, 1013.25),
    ],
)
def test_a_pressure_is_read_in_hectopascals(name, logged, hpa):
    record = table(Spd80m=5, **{name: logged}).record
    (barometer,) = record.of_kind("barometer")
    assert record.channel(barometer)[0] == pytest.approx(hpa, abs=0.01)


def test_a_batterys_minimum_stands_in_for_its_mean():
    assert values(table(Spd80m=5, BattMin=12.1), "BattMin")[0] == 12.1
    both = table(Spd80m=5, BattV_Min=12.1, BattV_Avg=12.6)
    assert (values(both, "BattV_Avg")[0], values(both, "BattV_Avg", "min")[0]) == (12.6, 12.1)


@pytest.mark.parametrize("logged", [0.12, 12])
def test_turbulence_gives_the_deviation_unless_that_is_logged(logged):
    reading = table(Spd80m=5, Spd80m_TI=logged, Spd60m=4, Spd60m_TI=logged, Spd60m_Std=0.3)
    assert values(reading, "Spd80m", "std")[0] == pytest.approx(0.6)
    assert values(reading, "Spd60m", "std")[0] == 0.3


def test_the_user_has_the_last_word_on_what_has_cups():
    def cups(**settings):
        return list(map(has_cups, table(settings, Spd80m=5, Sonic_speed_60m=4).record.sensors))

    assert cups() == [True, False]
    assert cups(has_cups=False) == [False, False]
    assert cups(has_cups=False, columns={"Sonic_speed_60m": {"has_cups": True}}) == [False, True]
