from math import isnan

import pytest

from anemo_pipeline_tests.ingest.samples import (
    LOWER,
    ROWS,
    TIMES,
    UPPER,
    heights,
    read,
    refusal,
    text,
    times,
    under,
    values,
    zipped,
)

SIGNALS = {"T01": (UPPER, 500), "T02": (LOWER, 400)}


def long_table(header="Turbine,Time,Wind speed,Power"):
    rows = (
        f"{turbine},{time},{speeds[row]},{power}"
        for row, time in enumerate(TIMES)
        for turbine, (speeds, power) in SIGNALS.items()
    )
    return text(header, *rows)


def own_file(turbine):
    speeds, power = SIGNALS[turbine]
    return text(
        "Time,Wind speed,Power", *(f"{t},{v},{power}" for t, v in zip(TIMES, speeds, strict=True))
    )


def wide_table(header):
    return text(f"Time,{header}", *(f"{row},500,400" for row in ROWS))


@pytest.mark.parametrize(
    "content",
    [
        long_table(),
        long_table("asset_id,time,WMET_HorWdSpd,WTUR_W"),
        long_table("Who,Time,Ws_avg,P_avg"),
        wide_table("T01_WindSpeed,T02_WindSpeed,T01_Power,T02_Power"),
        wide_table("Ws_avg_T01,Ws_avg_T02,P_avg_T01,P_avg_T02"),
        wide_table("T01 (m/s),T02 (m/s),T01 (kW),T02 (kW)"),
        text(",T01,T02,T01,T02") + wide_table("Wind speed,Wind speed,Power,Power"),
        text(",Wind speed,,Power,") + wide_table("T01,T02,T01,T02"),
        zipped({f"{turbine}.csv": own_file(turbine) for turbine in SIGNALS}),
        "".join(f"# Turbine: {turbine}\n{own_file(turbine)}" for turbine in SIGNALS),
    ],
    ids=range(10),
)
def test_every_layout_gives_the_same_farm(content):
    reading = read(content, "farm/scada.csv")
    assert [(s.name, s.kind, s.turbine) for s in reading.record.sensors] == [
        ("T01", "anemometer", "T01"),
        ("T01_power", "power", "T01"),
        ("T02", "anemometer", "T02"),
        ("T02_power", "power", "T02"),
    ]
    assert (times(reading), values(reading, "T01"), values(reading, "T02")) == (TIMES, UPPER, LOWER)
    assert values(reading, "T02_power") == [400] * 6


@pytest.mark.parametrize(
    ("names", "turbines"),
    [
        (["R80711", "R80721"], ["R80711", "R80721"]),
        (["WindSpeedWTG10", "WindSpeedWTG20"], ["WTG10", "WTG20"]),
        (["A01_ws", "A02_ws", "B01_ws"], ["A01", "A02", "B01"]),
        (["Hill 1 speed", "Hill 1 power", "Hill 12 speed", "Hill 12 power"], ["Hill 1", "Hill 12"]),
        (["T01_ws", "T02_ws", "Mast_WS_80m"], [None, "T01", "T02"]),
        (["WS1", "WS2", "P"], [None, None]),
        (["WS80", "WS60", "Power"], [None, None]),
        (["T1_WS_80m", "T1_WS_60m"], [None, None]),
    ],
)
def test_columns_are_told_to_be_turbines_or_a_mast(names, turbines):
    assert [cup.turbine for cup in read(under(*names)).record.of_kind("anemometer")] == turbines


def test_bare_ids_that_may_be_something_else_need_the_layout_setting():
    refusal(under("T1", "T2"))
    refusal(under("WTG01", "WTG02"), "farm/power.csv")
    assert list(heights(read(under("Alpha", "Beta"), layout="turbines"))) == ["Alpha", "Beta"]


@pytest.mark.parametrize(
    ("name", "turbine"),
    [
        ("WTG07_2024-03.csv", "WTG07"),
        ("scada_R80711_20240314.csv.gz", "R80711"),
        ("WTG07/2024-03-14.csv", "WTG07"),
        ("baseline/Hill_3_2024-01-01_-_2024-02-01.csv", "Hill_3"),
        ("Hill_3 March 2024.csv", "Hill_3"),
        ("North/2024/03/14.csv", "North"),
        ("2024-03/7.csv", "7"),
        ("turbines/7.csv", "7"),
        ("exports/A07_2024Q1.csv", "A07"),
        ("T07_2024-03-14T0000.csv", "T07"),
        ("A07_2024-03-14T0000.csv", "A07"),
        ("Farm_WT_01-10/Hill_3.csv", "Hill_3"),
    ],
)
def test_turbine_is_named_by_the_path_without_its_dates(name, turbine):
    assert list(heights(read(own_file("T01"), f"farm/{name}"))) == [turbine]


def test_turbine_that_is_missing_for_a_while_leaves_the_others():
    reading = read(
        text(*(line for line in long_table().splitlines() if "T02,2024-03-14" not in line))
    )
    assert values(reading, "T01") == UPPER
    assert [isnan(v) for v in values(reading, "T02")] == [True] * 3 + [False] * 3


def test_turbine_typed_in_another_case_is_the_same_one():
    assert values(read(long_table().replace("T01", " t01", 1)), "T01") == UPPER


def test_turbine_column_is_a_setting():
    content = long_table("Who,Time,Wind speed,Power").replace("T0", "Hill ")
    assert "turbine_column" in refusal(content.replace("0.4,500", "0.5,500"))
    assert list(heights(read(content, turbine_column="Who"))) == ["Hill 1", "Hill 2"]


def test_heading_stands_in_for_direction_but_the_relative_vane_does_not():
    reading = read(
        under("Wind speed", "Power", "Vane position", "Nacelle position"), "farm/T01.csv"
    )
    assert values(reading, "T01_direction")[0] == 8.5


def test_megawatts_become_kilowatts():
    assert values(read(under("Wind speed", "Power (MW)"), "farm/T01.csv"), "T01_power")[0] == 6500
