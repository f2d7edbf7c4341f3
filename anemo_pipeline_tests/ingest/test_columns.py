import pytest
from pydantic import ValidationError

from anemo_pipeline.ingest import InputSettings
from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.ingest.samples import (
    heights,
    read,
    refusal,
    under,
    values,
)


@pytest.mark.parametrize(
    ("mean", "other", "statistic", "height_m", "boom"),
    [
        ("Spd80mS", "Spd80mSStd", "std", 80, "S"),
        ("SPD80MW", "SPD80MWMAX", "max", 80, "W"),
        ("spd60ms", "spd60msmin", "min", 60, "S"),
        ("Spd80M N", "Spd80M Nstd", "std", 80, "N"),
        ("spd_20m_s", "spd_20m_s_sd", "std", 20, "S"),
        ("Spd80m", "Spd80mSD", "std", 80, None),
        ("v1_40m_avg", "v1_40m_min", "min", 40, None),
        ("WS_80_ms_Avg", "WS_80_ms_Max", "max", 80, None),
        ("WS100B", "WS100B_SD", "std", 100, "B"),
        ("ws_10min_avg_59.9m", "ws_10min_max_59.9m", "max", 59.9, None),
        ("Avg Wind Speed @ 50m", "Peak Wind Speed @ 50m", "max", 50, None),
        (
            "Wind speed 100 ft North",
            "Wind speed 100 ft North, Standard deviation",
            "std",
            30.48,
            "N",
        ),
        ("Windgeschwindigkeit 60m", "Windgeschwindigkeit 60m Max", "max", 60, None),
        ("Ch12_Anem___Avg_m/s", "Ch12_Anem___Gust_m/s", "max", None, None),
    ],
)
def test_name_gives_height_boom_and_statistic(mean, other, statistic, height_m, boom):
    reading = read(under(other, mean))
    assert reading.record.sensors == (Sensor(mean, "anemometer", height_m, boom),)
    assert (values(reading, mean, statistic)[0], values(reading, mean)[0]) == (5.5, 6.5)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Dir78mS", "vane"),
        ("WindDir_D1_WVT", "vane"),
        ("Windrichtung", "vane"),
        ("T2m", "thermometer"),
        ("AirTC_Avg", "thermometer"),
        ("Temp (deg)", "thermometer"),
        ("RH2m", "hygrometer"),
        ("Ch16_Analog_2.00m_N_Avg_%RH", "hygrometer"),
    ],
)
def test_other_sensors(name, kind):
    assert [sensor.kind for sensor in read(under("Spd80m", name)).record.sensors] == [
        "anemometer",
        kind,
    ]


@pytest.mark.parametrize(
    "name",
    [
        "PTemp_C",
        "Battery temperature",
        "Vapour pressure",
        "Spd80m_TMx",
        "Spd80m_flag",
        "Rotor speed",
        "Vertical wind speed 80m",
        "News",
        "Test",
        "Dew point [°C]",
        "Record",
    ],
)
def test_other_column_is_no_sensor(name):
    reading = read(under("Spd80m", name))
    assert list(reading.record.channels) == [("Spd80m", "mean")]
    assert reading.notes == ()


@pytest.mark.parametrize("name", ["Spd40mMax", "Spd40m [Hz]"])
def test_speed_that_is_not_used_is_reported(name):
    assert name in read(under("Spd80m", name)).notes[0]


def test_numbers_that_count_sensors_are_no_heights():
    assert set(heights(read(under(*(f"WS{n}" for n in range(1, 13))))).values()) == {None}


def test_average_goes_before_a_sample_of_the_same_sensor():
    assert heights(read(under("WS_80m", "WS_80m_Avg"))) == {"WS_80m_Avg": 80}


def test_two_speeds_of_one_name_are_refused():
    assert 'two columns named "Spd80m"' in refusal(under("Spd80m", "Spd80m"))


def test_table_without_an_anemometer_is_refused_with_its_columns():
    assert '"A1", "A2"' in refusal(under("A1", "A2"))


def test_values_that_cannot_be_speeds_are_refused():
    assert "above 60 m/s" in refusal(under("Spd80m", value=230))


def test_settings_describe_rename_and_leave_out_columns():
    columns = {
        "a 1": {"kind": "anemometer", "height_m": 80, "unit": "km/h", "sensor": "top"},
        "A2": {"kind": "anemometer", "statistic": "max", "sensor": "top"},
        "Spd60m": {"height_m": 58.5},
        "Spd40m": {"kind": "ignored"},
    }
    reading = read(under("A1", "A2", "Spd60m", "Spd40m", value=36), columns=columns)
    assert heights(reading) == {"top": 80, "Spd60m": 58.5}
    assert values(reading, "top")[0] == pytest.approx(10)
    assert values(reading, "top", "max")[0] == pytest.approx(37 / 3.6)
    assert reading.notes == ()


@pytest.mark.parametrize(
    "settings",
    [
        {"speed_unit": "F"},
        {"encoding": "hex"},
        {"shear_heights_m": [10]},
        {"columns": {"A": {"kind": "vane", "unit": "mph"}}},
    ],
)
def test_impossible_setting_is_an_error(settings):
    with pytest.raises(ValidationError):
        InputSettings(**settings)
