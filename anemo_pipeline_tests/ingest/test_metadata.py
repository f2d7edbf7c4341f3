"""Serial numbers, slopes, wiring and clocks over time, from headers and IEA Task 43 files."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import SettingsError
from anemo_pipeline.ingest import InputSettings, read_file, scan_site
from anemo_pipeline.ingest.setups import header_changes, periods_by_sensor
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.ingest.layouts import (
    kintech_atlas,
    nrg_channel,
    nrg_sdr,
    real_mast,
    written,
)
from anemo_pipeline_tests.ingest.samples import heights, read, times, values
from anemo_pipeline_tests.masts import column, rows, scaled, simulate_mast

BEGUN, NOON = "2016-01-01T00:00:00", "2016-04-13T12:00:00"
AT_NOON = datetime.fromisoformat(NOON)


def wired(name, start=BEGUN, end=None, **more):
    columns = [{"column_name": name, "statistic_type_id": "avg"}]
    return {"date_from": start, "date_to": end, "column_name": columns, **more}


def cup(name, height_m, *configs, sensors=()):
    return {
        "name": name,
        "measurement_type_id": "wind_speed",
        "height_m": height_m,
        "logger_measurement_config": configs or [wired(name)],
        "sensor": sensors,
    }


def exchanged(when=NOON):
    old = {"serial_number": "1", "date_from": BEGUN, "date_to": when}
    return cup("C1", 80, sensors=[old, {"serial_number": "2", "date_from": when}])


def location(*points, name="Ridge", station="mast", **logger):
    return {
        "name": name,
        "measurement_station_type_id": station,
        "logger_main_config": [{"date_from": BEGUN, **logger}],
        "measurement_point": points,
    }


@pytest.fixture
def under_metadata(tmp_path):
    def reading(*locations, file="site/a.csv", zone="", **settings):
        (tmp_path / "iea43.json").write_text(json.dumps({"measurement_location": locations}))
        columns = {"C1": "Spd80mN", "C2": "Spd60mN", "Spd40m": "Spd40mN"}
        content = written(["Timestamp"], real_mast(1), columns, f"%Y-%m-%dT%H:%M:%S{zone}")
        hints = scan_site(tmp_path, InputSettings(**settings)).hints
        return read_file(content.encode(), file, hints)

    return reading


def changes(reading):
    found = header_changes(periods_by_sensor(reading.stretches))
    return [(one.sensor, one.time.item(), one.replaced) for one in found]


def test_file_uses_its_own_location_or_asks(under_metadata):
    both = location(cup("C1", 70), name="MM1"), location(exchanged(), name="MM10")
    for own in (under_metadata(*both, file="mm_1/a.csv"), under_metadata(*both, location="MM1")):
        assert (heights(own)["C1"], changes(own), own.notes) == (70, [], ())
    assert heights(under_metadata(*both, file="site/MM10_2016.csv"))["C1"] == 80
    assert heights(under_metadata(both[0], location(cup("C9", 10), name="far")))["C1"] == 70
    unsure = under_metadata(*both)
    assert (heights(unsure), changes(unsure)) == ({"Spd40m": 40}, [])
    assert 'location = "MM1"' in unsure.notes[0]
    with pytest.raises(SettingsError, match='one of "MM1", "MM10"'):
        under_metadata(*both, location="MM2")


def test_location_of_one_letter_is_named_by_a_folder_only(under_metadata):
    both = location(cup("C1", 70), name="A"), location(cup("C1", 80), name="B")
    assert "C1" not in heights(under_metadata(*both, file="site/a.csv"))
    assert heights(under_metadata(*both, file="mast B/a.csv"))["C1"] == 80


def test_height_that_the_logger_is_set_to_is_kept_beside_the_true_one(under_metadata):
    configs = wired("C1", end=NOON, height_m=60), wired("C1", NOON, height_m=80)
    periods = periods_by_sensor(under_metadata(location(cup("C1", 80, *configs))).stretches)
    instruments = [one.setup.instrument for one in periods["C1"]]
    assert [(one.height_m, one.logger_height_m) for one in instruments] == [(80, 60), (80, 80)]


def test_rows_after_date_to_are_left_out(under_metadata):
    reading = under_metadata(location(cup("C1", 80, wired("C1", end=NOON))))
    assert np.isnan(values(reading, "C1")).tolist() == [False] * 72 + [True] * 72
    assert 'Left out rows of "C1"' in reading.notes[0]


@pytest.mark.parametrize(
    ("date", "zone", "logger", "hours_before_noon"),
    [
        (NOON, "", {"offset_from_utc_hrs": 2}, 0),
        (f"{NOON}+02:00", "", {}, 0),
        (f"{NOON}Z", "", {"offset_from_utc_hrs": -5}, 5),
        (NOON, "Z", {"offset_from_utc_hrs": 2}, 2),
        (NOON, "+02:00", {}, 2),
        (f"{NOON}+02:00", "Z", {}, 2),
    ],
)
def test_dates_fall_on_the_rows_that_they_mean(
    under_metadata, date, zone, logger, hours_before_noon
):
    reading = under_metadata(location(exchanged(date), **logger), zone=zone)
    assert changes(reading) == [("C1", AT_NOON - timedelta(hours=hours_before_noon), True)]


def test_row_stamped_at_the_end_of_its_period_is_moved_to_the_start(under_metadata):
    station = location(cup("C1", 80, wired("C1", end=NOON)), timestamp_is_end_of_period=True)
    reading = under_metadata(station)
    assert times(reading)[0] == datetime(2016, 4, 12, 23, 50)
    # The row stamped at noon was measured before it.
    assert np.isfinite(values(reading, "C1")).sum() == 73
    assert times(under_metadata(station, stamped_at_end=False))[0] == datetime(2016, 4, 13)


def test_lidars_ground_cup_is_no_mast_cup(under_metadata):
    points = (
        cup("C1", 80, sensors=[{"sensor_type_id": "lidar"}]),
        cup("C2", 2, sensors=[{"sensor_type_id": "anemometer"}]),
    )
    assert "C2" in heights(under_metadata(location(*points)))
    reading = under_metadata(location(*points, station="lidar"))
    assert heights(reading) == {"C1": 80, "Spd40m": 40}
    assert '"C2" = { kind = "anemometer" }' in reading.notes[0]
    told = under_metadata(
        location(*points, station="lidar"), columns={"C2": {"kind": "anemometer"}}
    )
    assert (heights(told)["C2"], told.notes) == (2, ())


def test_sensor_is_followed_from_channel_to_channel(under_metadata):
    upper = cup("Upper", 80, wired("C1", end=NOON), wired("C2", NOON))
    lower = cup("Lower", 60, wired("C2", end=NOON), wired("C1", NOON))
    reading, mast = under_metadata(location(upper, lower)), real_mast(1)
    assert heights(reading) == {"Upper": 80, "Lower": 60, "Spd40m": 40}
    assert values(reading, "Upper") == [*mast["Spd80mN"][:72], *mast["Spd60mN"][72:]]
    periods = periods_by_sensor(reading.stretches)["Upper"]
    assert [one.setup.columns for one in periods] == [("C1",), ("C2",)]


@pytest.mark.parametrize(("slope", "said"), [(0.04692, ["reads 2.0 % high"]), (0.04601, [])])
def test_slope_that_differs_from_the_certificates_is_named(under_metadata, slope, said):
    calibrations = [
        {"slope": 0.046, "date_of_calibration": "2015-11-01"},
        {"slope": 0.05, "date_of_calibration": "2018-01-01"},
    ]
    point = cup("C1", 80, wired("C1", slope=slope), sensors=[{"calibration": calibrations}])
    notes = under_metadata(location(point)).notes
    assert [note[-17:-1] for note in notes] == said


def test_class_and_calibration_uncertainty_are_kept(under_metadata):
    bins = [{"combined_uncertainty": 0.08}, {"combined_uncertainty": 0.12}]
    calibration = {"slope": 0.046, "uncertainty_k_factor": 2, "calibration_uncertainty": bins}
    point = cup("C1", 80, sensors=[{"classification": "1.2A", "calibration": [calibration]}])
    (stretch,) = under_metadata(location(point)).stretches
    stated = next(one.instrument for one in stretch.setups if one.sensor == "C1")
    assert (stated.class_number, stated.calibration_uncertainty_m_s) == (1.2, pytest.approx(0.05))


def test_certificate_beside_the_data_is_passed_over(tmp_path):
    (tmp_path / "iea43_calibration.json").write_text('{"calibration_id": "7", "result": {}}')
    site = scan_site(tmp_path, InputSettings())
    assert (site.files, site.hints.stations) == ((), ())


def test_sensor_history_within_one_nrg_header():
    head = ["NRG Export Service"]
    for since, serial in (("2016-01-01 00:00:00", 711), ("2016-04-13 12:00:00", 712)):
        head += nrg_channel(1, "40C", "m/s", 80, effective_date=since, serial_number=serial)
    name = "Ch1_Anem_80.00m_N_Avg_m/s"
    reading = read(written([*head, "Timestamp"], real_mast(1), {name: "Spd80mN"}, gap="\t"))
    assert changes(reading) == [(name, AT_NOON, True)]


def test_new_slope_in_a_kintech_header_is_a_change_and_no_replacement(tmp_path):
    mast = real_mast()
    (tmp_path / "a.wnd").write_text(kintech_atlas(mast[:144]))
    (tmp_path / "b.wnd").write_text(kintech_atlas(mast[144:], slope=0.047))
    site, _ = read_site(tmp_path, SiteSettings())
    (change,) = site.header_changes
    assert (change.time, change.old_slope, change.new_slope) == (mast.index[144], 0.046, 0.047)
    assert site.replacements == []


def test_new_serial_number_in_a_header_starts_a_new_baseline(folder):
    """The new cup reads 4 % lower, which would be wear under the old number."""
    mast = scaled(simulate_mast(30), "Spd60mN", 0.96, 15)
    names = {"Spd60mN": "Spd80mN", "Spd60mS": "Spd80mS", "Spd40mN": "Spd60mN", "Dir58m": "Dir78mS"}
    mast = mast.rename(columns=names)
    for site, serial in (("new", "SN:1002"), ("same", "1001")):
        (folder.raw / site).mkdir()
        (folder.raw / site / "a.txt").write_text(nrg_sdr(mast[: 15 * 144]))
        (folder.raw / site / "b.txt").write_text(nrg_sdr(mast[15 * 144 :], serial))
    refresh_folder(folder)
    assert column(folder, "SELECT DISTINCT site FROM episodes WHERE kind = 'degraded'") == ["same"]
    history = (
        "SELECT start_time, end_time, serial_number, channel, height_m, logger_slope "
        "FROM sensor_history WHERE site = 'new' AND sensor = 'CH1Avg' ORDER BY 1"
    )
    first, second = mast.index[[0, 15 * 144]]
    assert rows(folder, history) == [
        (first, second, "1001", "1", 80, 0.765),
        (second, None, "1002", "1", 80, 0.765),
    ]
