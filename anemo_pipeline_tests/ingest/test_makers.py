"""Made-up values in each maker's layout."""

from datetime import datetime

import pytest

from anemo_pipeline.errors import NotLoggerDataError
from anemo_pipeline.record import Sensor
from anemo_pipeline_tests.ingest.samples import (
    LOWER,
    TIMES,
    UPPER,
    assert_clean,
    heights,
    read,
    refusal,
    text,
    times,
    values,
)


def test_campbell_toa5():
    head = [
        '"TOA5","ridge","CR1000","4711","CR1000.Std.32","CPU:mast.CR1","123","Table10"',
        '"TIMESTAMP","RECORD","WS_80m_Avg","WS_80m_Max","WS_80m_TMx","Cup2","Cup2_Std","PTemp_C"',
        '"TS","RN","meters/second","meters/second","","miles/hour","miles/hour","Deg C"',
        '"","","Avg","Max","TMx","Avg","Std","Smp"',
    ]
    rows = [f'"{time}",7,"NAN",9.5,"2024-03-14 23:21:03",10,1,20' for time in TIMES]
    reading = read(text(*head, *rows[:3], *head, *rows[3:]), "ridge/mast.dat")
    assert (reading.format, reading.notes, times(reading)) == ("Campbell TOA5", (), TIMES)
    assert heights(reading) == {"WS_80m_Avg": 80, "Cup2": None}
    assert values(reading, "Cup2", "std") == pytest.approx([0.44704] * 6)
    assert values(reading, "WS_80m_Avg", "max") == [9.5] * 6


def test_windographer_export():
    content = text(
        "Created 10-05-2024 14:36 by Windographer 4.1.14",
        "Latitude = N 53.3°",
        "Calm threshold = 0 m/s",
        "",
        "Date/Time\tSpeed 80 m A [m/s]\tSpeed 80 m A SD [m/s]\tSpeed 80 m A TI\tTemperature [°F]",
        "14/03/2024 23:30\t8.5\t0.5\t9999\t50",
    )
    reading = read(content.encode("cp1252"))
    assert (reading.format, heights(reading)) == ("Windographer export", {"Speed 80 m A": 80})
    assert [v[0] for v in reading.record.channels.values()] == pytest.approx([8.5, 0.5, 10])


def symphonie_pro(time):
    names = [f"Ch2_Anem_85.00m_S_{statistic}_m/s" for statistic in ("Avg", "Gust", "Max")]
    names += ["Ch13_Analog_3.00m_N_Avg_C", "Ch15_Vane_80.00m_SSE_Avg_Deg"]
    names += ["Ch15_Vane_80.00m_SSE_GustDir_Deg", "Ch21_Therm_0.00m_N_Avg_C"]
    return text(
        *("NRG Export Service", f"Generated:\t{time}", "Latitude:\t44.5", "", "Sensor History"),
        *("Channel:\t2", "Type:\tAnemometer", "Height:\t85.00", "Units:\tm/s", ""),
        *("Channel:\t21", "Description:\tNRG PVT1 PV Temp", "Units:\tC", "", "Data"),
        "\t".join(["Timestamp", *names]),
        f"{time}\t8.5\t10.5\t11.5\t-1000.000000\t345\t350\t40",
    )


def test_nrg_symphonie_pro():
    reading = read(symphonie_pro(TIMES[0]), "ridge/000123_meas.txt")
    assert (reading.format, reading.notes) == ("NRG SymphoniePRO export", ())
    assert reading.record.sensors == (
        Sensor("Ch2_Anem_85.00m_S_Avg_m/s", "anemometer", 85, "S"),
        Sensor("Ch13_Analog_3.00m_N_Avg_C", "thermometer", 3, "N"),
        Sensor("Ch15_Vane_80.00m_SSE_Avg_Deg", "vane", 80, "SSE"),
    )
    assert values(reading, "Ch2_Anem_85.00m_S_Avg_m/s", "max") == [11.5]
    assert not reading.record.without_empty_channels().of_kind("thermometer")


def test_exports_that_were_joined_end_to_end():
    reading = read("".join(map(symphonie_pro, TIMES)))
    assert (times(reading), reading.notes) == (TIMES, ())


def test_nrg_symphonie():
    channels = [
        ("NRG #40 Anem. m/s", " 40   m", "m/s"),
        ("NRG #40 Anem. mph", "100 ft", "mph"),
        ("No SCM Installed", "------", "-----"),
        ("NRG #200P Wind Vane", "38 m", "deg"),
        ("NRG #110S Temp", "3", "F"),
    ]
    lines = [
        "SDR\t7.03.15",
        "-----Site Information-----",
        "Site #\t0421",
        "-----Sensor Information-----",
    ]
    for number, (description, height, units) in enumerate(channels, 1):
        lines += [f"Channel #\t{number}", "Type\t1", f"Description\t{description}"]
        lines += [f"Height\t{height}", "Scale Factor\t0.765", f"Units\t{units}", ""]
    names = [f"CH{n}{statistic}" for n in range(1, 6) for statistic in ("Avg", "SD", "Max", "Min")]
    lines += [
        "\t".join(["Date & Time Stamp", *names]),
        "3/14/2024 23:30:00" + "\t50\t1\t55\t45" * 5,
    ]
    reading = read(text(*lines))
    assert (reading.format, times(reading)) == ("NRG Symphonie export", TIMES[:1])
    assert [(s.name, s.kind, s.height_m) for s in reading.record.sensors] == [
        ("CH1Avg", "anemometer", 40),
        ("CH2Avg", "anemometer", 30.48),
        ("CH4Avg", "vane", 38),
        ("CH5Avg", "thermometer", 3),
    ]
    assert values(reading, "CH1Avg", "min") == [45]
    assert values(reading, "CH2Avg") + values(reading, "CH5Avg") == pytest.approx([22.352, 10])


def test_ammonit():
    content = text(
        "Date/time,Top;wind_speed;Avg,Top;wind_speed;StdDev,Top;wind_speed;Count,"
        "Anemometer 60m;wind_speed;Avg,Hygro/Thermo;temperature;Avg,V;Avg,T;Avg,addr",
        *(
            f"{t},{a},0.5,600,{b},4.5,12.1,25,1024"
            for t, a, b in zip(TIMES, UPPER, LOWER, strict=True)
        ),
        *("", "[System]", "serial=D123456", "", "[Top;wind_speed]", "sensor_height=80", "unit=m/s"),
    )
    reading = read(content)
    assert_clean(reading)
    assert (reading.format, reading.notes, len(reading.record.channels)) == ("Ammonit CSV", (), 4)
    assert values(reading, "Top;wind_speed;Avg", "std") == [0.5] * 6


GREENBYTE = text(
    "# This file was exported by Greenbyte at 2024-05-01 10:33:05.",
    "#",
    "# Turbine: Hill 1",
    "# Turbine type: Senvion MM92",
    "# Time zone: UTC",
    "#",
)


def test_greenbyte():
    signals = {
        "Density adjusted wind speed (m/s)": 1,
        "Wind speed Sensor 1 (m/s)": 2,
        "Wind speed (m/s)": 8.5,
        '"Wind speed, Standard deviation (m/s)"': 0.5,
        "Nacelle position (°)": 3,
        "Wind direction (°)": 270,
        "Potential power default PC (kW)": 4,
        "Power (kW)": 999,
        "Nacelle temperature (°C)": 5,
        "Ambient temperature (converter) (°C)": 6,
        "Nacelle ambient temperature (°C)": 11,
        "Blade angle (pitch position) A (°)": -1,
    }
    content = GREENBYTE + text(
        ",".join(["# Date and time", *signals]),
        str(TIMES[0]) + ",NaN" * len(signals),
        ",".join(map(str, [TIMES[1], *signals.values()])),
    )
    reading = read(content, "farm/Turbine_Data_Hill_1_2024-01-01_-_2025-01-01_228.csv")
    assert (reading.format, times(reading)[0]) == (
        "Greenbyte export",
        datetime(2024, 3, 14, 23, 30),
    )
    assert {key: series[1] for key, series in reading.record.channels.items()} == {
        ("Hill 1", "mean"): 8.5,
        ("Hill 1", "std"): 0.5,
        ("Hill 1_power", "mean"): 999,
        ("Hill 1_pitch", "mean"): -1,
        ("Hill 1_direction", "mean"): 270,
        ("Hill 1_temperature", "mean"): 11,
    }


def test_greenbyte_status_log_is_ignored():
    content = GREENBYTE + text(
        "Timestamp start,Timestamp end,Duration,Status,Code,Message",
        "2024-01-14 19:28:03,2024-01-23 14:36:32,211:08:29,Stop,111,Wind < start wind",
    )
    refusal(content, error=NotLoggerDataError)
