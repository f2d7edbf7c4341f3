"""Each entry of the Task 43 schema's lists is understood, or named in a message.

The lists are those of version 1.2, with what its change log adds, and cm/s and mm/s.
"""

import json
from datetime import datetime

import numpy as np
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.ingest import InputSettings, read_file, scan_site
from anemo_pipeline_tests.ingest.layouts import real_mast, written
from anemo_pipeline_tests.ingest.samples import heights, values
from anemo_pipeline_tests.ingest.test_metadata import AT_NOON, BEGUN, NOON, cup, location, wired
from anemo_pipeline_tests.masts import make_folder, rows
from anemo_pipeline_tests.report.test_exports import BRIGHTWIND

TYPES = """wind_speed wind_direction air_temperature water_temperature temperature air_pressure
air_density relative_humidity voltage current resistance power energy vertical_wind_speed
wind_speed_turbulence precipitation ice_detection global_horizontal_irradiance
direct_normal_irradiance diffuse_horizontal_irradiance global_tilted_irradiance
global_normal_irradiance albedo soiling_loss_index illuminance fog salinity conductivity pressure
gps_coordinates status flag counter availability quality carrier_to_noise_ratio
doppler_spectral_broadening echo_intensity signal_to_noise_ratio motion_corrected_wind_speed
motion_corrected_wind_direction motion_corrected_vertical_wind_speed wave_height
wave_significant_height wave_maximum_height wave_direction wave_directional_spread wave_period
wave_peak_period water_speed vertical_water_speed water_direction orientation compass_direction
true_north_offset tilt tilt_x tilt_y tilt_z u v w elevation altitude height azimuth water_level
depth timestamp obukhov_length other"""
UNITS = """m/s cm/s mm/s mph knots deg deg_C deg_F K % mbar dbar hPa atm mmHg inHg kg/m^2 kg/m^3 V
mA A ohm Hz mm m s W/m^2 W kW MW kWh MWh m/s^2 lux dB L g/L g/kg ppt psu S/m -"""
STATISTICS = "avg sd max min count availability quality sum median mode range gust ti ti30sec text"
MAST = real_mast(1 / 12)


@pytest.fixture
def under(tmp_path):
    def reading(*points, fill="Spd80mN", name="X", **settings):
        model = {"measurement_location": [location(cup("C", 60), *points)]}
        (tmp_path / "iea43.json").write_text(json.dumps(model))
        content = written(
            ["Timestamp"], MAST, {"C": "Spd60mN", "Y": "Spd80mS", "G": 40, name: fill}
        )
        hints = scan_site(tmp_path, InputSettings(**settings)).hints
        return read_file(content.encode(), "site/a.csv", hints)

    return reading


def with_statistics(**statistics):
    columns = [{"column_name": name, "statistic_type_id": s} for name, s in statistics.items()]
    return cup("Y", 80, {"date_from": BEGUN, "column_name": columns})


@pytest.mark.skipif(not BRIGHTWIND.is_dir(), reason="needs brightwind: see CONTRIBUTING.md")
def test_lists_hold_all_that_the_schema_does():
    found = {}
    schema = BRIGHTWIND / "brightwind/demo_datasets/iea43_wra_data_model.schema_v1_2.json"
    json.loads(schema.read_bytes(), object_hook=lambda part: found.update(part) or part)
    lists = {"measurement_type": TYPES, "measurement_units_id": UNITS}
    for name, listed in (lists | {"statistic_type_id": STATISTICS}).items():
        assert set(found[name]["enum"]) <= {*listed.split(), None}


def test_each_measurement_type(under):
    kinds = {"wind_speed": "anemometer", "wind_direction": "vane"}
    kinds |= {f"motion_corrected_{name}": kind for name, kind in kinds.items()}
    kinds |= {"air_temperature": "thermometer", "relative_humidity": "hygrometer"}
    kinds |= {"air_pressure": "barometer"}
    unremarkable = {"precipitation", "voltage", "temperature", "other"}
    for measured in TYPES.split():
        reading = under(cup("X", 80) | {"measurement_type_id": measured})
        assert {s.name: s.kind for s in reading.record.sensors}.get("X") == kinds.get(measured)
        is_named = any(f'"{measured}"' in note for note in reading.notes)
        assert is_named == (measured not in {*kinds, *unremarkable}), measured


def test_each_unit_of_a_speed(under):
    m_s = {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001, "mph": 0.44704, "knots": 1852 / 3600, "-": 1}
    for unit in UNITS.split():
        logged = 5 / m_s.get(unit, 1)
        reading = under(cup("X", 80, wired("X", measurement_units_id=unit)), fill=logged)
        if unit in m_s:
            np.testing.assert_allclose(values(reading, "X"), 5)
        else:
            assert "X" not in heights(reading)
            assert f'gives its unit as "{unit}"' in reading.notes[0]


def test_unit_in_the_file_or_the_settings_overrules_an_unsuited_one(under):
    point = cup("X", 80, wired("X", measurement_units_id="Hz"))
    for reading in (under(point, name="X (m/s)"), under(point, columns={"X": {"unit": "m/s"}})):
        assert values(reading, "X") == MAST["Spd80mN"].tolist()


def test_each_statistic(under):
    read_as = {"sd": "std", "max": "max", "gust": "max", "min": "min"}
    for logged in STATISTICS.split()[1:]:
        reading = under(with_statistics(Y="avg", X=logged), fill=50)
        if logged in read_as:
            assert values(reading, "Y", read_as[logged])[0] == 50
        elif logged in ("availability", "quality"):
            assert np.isnan(values(reading, "Y")).all()
        else:
            assert f'"{logged}"' in reading.notes[0]


def test_maximum_goes_before_a_gust(under):
    reading = under(with_statistics(Y="avg", G="gust", X="max"), fill=50)
    assert [one[0] for (_, s), one in reading.record.channels.items() if s == "max"] == [50]


def test_speed_that_is_also_logged_corrected_for_motion_counts_once(under):
    corrected = cup("X", 80) | {"measurement_type_id": "motion_corrected_wind_speed"}
    reading = under(cup("Y", 80), corrected)
    assert heights(reading) == {"C": 60, "X": 80}
    assert 'Left out "Y"' in reading.notes[0]


def test_mounting_has_dates(tmp_path):
    folder = make_folder(tmp_path, "methods = []")
    mountings = [
        {"boom_orientation_deg": deg, "date_from": at} for deg, at in ((0, BEGUN), (90, NOON))
    ]
    model = {"measurement_location": [location(cup("C", 80) | {"mounting_arrangement": mountings})]}
    (site := folder.raw / "ridge").mkdir(parents=True)
    (site / "iea43.json").write_text(json.dumps(model))
    (site / "a.csv").write_text(written(["Timestamp"], real_mast(1), {"C": "Spd80mN"}))
    refresh_folder(folder)
    expected = [("N", datetime(2016, 4, 13)), ("E", AT_NOON)]
    assert rows(folder, "SELECT boom, start_time FROM sensor_history ORDER BY 2") == expected
    assert rows(folder, "SELECT boom, min(time) FROM raw_files GROUP BY 1 ORDER BY 2") == expected
