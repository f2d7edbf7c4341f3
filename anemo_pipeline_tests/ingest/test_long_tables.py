"""A table with a row for each signal or height gives what the wide one gives."""

import io

import numpy as np
import pandas as pd
import pytest

from anemo_pipeline_tests.ingest.layouts import real_mast
from anemo_pipeline_tests.ingest.samples import assert_same, heights, read, refusal, times, values

WIDE = real_mast(1 / 6)[["Spd80mN", "Spd80mNStd", "Spd60mN", "Spd40mN", "Dir78mS", "BattMin"]]
SIGNALS = WIDE.rename_axis("time").melt(var_name="signal", ignore_index=False).reset_index()
HEIGHTS = pd.concat(
    pd.DataFrame({"time": WIDE.index, "height": m, "speed": WIDE[f"Spd{m}mN"].to_numpy()})
    for m in (80, 60, 40)
).sort_values("time", kind="stable", ignore_index=True)


def saved(table, **options):
    return table.to_csv(index=False, **options)


def late(table, seconds):
    return table.assign(time=table["time"] + pd.to_timedelta(seconds, unit="s"))


def assert_profile(reading):
    cups = sorted(reading.record.of_kind("anemometer"), key=lambda cup: -cup.height_m)
    assert [round(cup.height_m) for cup in cups] == [80, 60, 40]
    assert times(reading) == list(WIDE.index)
    np.testing.assert_allclose(reading.record.matrix(cups), WIDE[["Spd80mN", "Spd60mN", "Spd40mN"]])


@pytest.mark.parametrize(
    "content",
    [
        saved(SIGNALS),
        saved(SIGNALS.sort_values("time", kind="stable"), sep=";", decimal=","),
        saved(SIGNALS[["signal", "value", "time"]].set_axis(["TagName", "Val", "Date"], axis=1)),
        saved(SIGNALS.set_axis(["Zeit", "Messstelle", "Zahl"], axis=1)),
        SIGNALS.assign(site="ridge", quality="Good").to_csv(index_label="id"),
        SIGNALS.to_parquet(),
    ],
    ids=range(6),
)
def test_row_per_signal_reads_as_the_wide_table(content):
    reading = read(content)
    assert_same(reading.record, read(WIDE.to_csv()).record)
    assert reading.notes == ()


@pytest.mark.parametrize(
    "table",
    [
        HEIGHTS,
        HEIGHTS.sample(frac=1, random_state=0),
        HEIGHTS.assign(height=HEIGHTS["height"] / 0.3048).rename(columns={"height": "z (ft)"}),
        HEIGHTS.assign(variable="wind_speed").rename(columns={"speed": "value"}),
        HEIGHTS.assign(sensor="cup" + HEIGHTS["height"].rank(method="dense").astype(str)),
        late(HEIGHTS, HEIGHTS.index % 3),
        late(HEIGHTS, HEIGHTS.index % 3 * 200),
        late(HEIGHTS, np.random.default_rng(0).integers(-3, 4, len(HEIGHTS))),
    ],
)
def test_row_per_height_gives_a_cup_for_each(table):
    assert_profile(read(saved(table)))


def test_end_stamps_move_by_the_interval_and_not_by_the_stagger():
    table = late(HEIGHTS, 600 + HEIGHTS.index % 3).rename(columns={"time": "End time"})
    assert_profile(read(saved(table)))


def test_units_statistics_and_quality_go_with_their_rows():
    table = SIGNALS.assign(unit="", max=SIGNALS["value"] * 2, status="Good").astype(
        {"value": object}
    )
    table.loc[table["signal"] == "Spd60mN", "unit"] = "km/h"
    table.loc[0, "value"], table.loc[2, "status"], table.loc[3, "value"] = (
        None,
        "Bad",
        "I/O Timeout",
    )
    reading = read(saved(table))
    assert np.flatnonzero(np.isnan(values(reading, "Spd80mN"))).tolist() == [0, 2, 3]
    np.testing.assert_allclose(values(reading, "Spd60mN"), WIDE["Spd60mN"] / 3.6)
    np.testing.assert_allclose(values(reading, "Spd60mN", "max"), WIDE["Spd60mN"] / 1.8)
    table.loc[table.index[table["signal"] == "Spd60mN"][5:], "unit"] = "m/s"
    assert '"Spd60mN" in several units' in refusal(saved(table))


def test_unit_above_the_table_holds_for_its_speeds():
    reading = read("Units: km/h\n" + saved(SIGNALS))
    np.testing.assert_allclose(values(reading, "Spd60mN"), WIDE["Spd60mN"] / 3.6)
    assert values(reading, "Dir78mS") == WIDE["Dir78mS"].tolist()


@pytest.mark.parametrize("gap", [None, "I/O Timeout"])
@pytest.mark.parametrize("rows", [[0, 5], list(range(20))])
def test_rows_without_a_value_are_no_header(gap, rows):
    table = SIGNALS.astype({"value": object})
    table.loc[rows, "value"] = gap
    reading = read(saved(table))
    assert np.flatnonzero(np.isnan(values(reading, "Spd80mN"))).tolist() == rows
    assert any("I/O Timeout" in note for note in reading.notes) == bool(gap)


def test_availability_of_a_height_is_that_heights():
    table = HEIGHTS.assign(availability=np.where(HEIGHTS.index == 4, 20, 100))
    record = read(saved(table)).record
    assert np.argwhere(np.isnan(record.matrix(record.sensors))).tolist() == [[1, 1]]


def test_repeated_row_is_settled_as_in_any_table():
    reading = read(saved(pd.concat([HEIGHTS, HEIGHTS[:1].assign(speed=9.5)])))
    assert values(reading, "speed 80m")[:2] == [9.5, WIDE["Spd80mN"].iloc[1]]
    assert "conflict at 1 repeated time" in reading.notes[0]


def test_historian_of_a_farm_gives_its_turbines():
    speeds = HEIGHTS.assign(turbine="T" + HEIGHTS["height"].astype(str), tag="WindSpeed")
    speeds = speeds.rename(columns={"speed": "value"}).drop(columns="height")
    table = pd.concat([speeds, speeds.assign(tag="ActivePower", value=speeds["value"] ** 3)])
    joined = table.assign(tag=table["turbine"] + "." + table["tag"]).drop(columns="turbine")
    for reading in (read(saved(table)), read(saved(joined))):
        assert values(reading, "T60") == WIDE["Spd60mN"].tolist()
        np.testing.assert_allclose(values(reading, "T40_power"), WIDE["Spd40mN"] ** 3)


def test_height_that_names_no_signal_changes_nothing():
    drifting = np.random.default_rng(0).integers(10, 14, len(WIDE))
    assert_same(read(WIDE.assign(Altitude=drifting).to_csv()).record, read(WIDE.to_csv()).record)
    farm = HEIGHTS.assign(turbine="T" + HEIGHTS["height"].astype(str))
    assert list(heights(read(saved(farm)))) == ["T40", "T60", "T80"]


def test_turbines_that_are_polled_in_turn_share_their_times():
    farm = HEIGHTS.rename(columns={"height": "turbine"})
    assert_same(read(saved(late(farm, farm.index % 3))).record, read(saved(farm)).record)


def test_log_of_alarms_is_no_table_of_signals():
    log = SIGNALS.set_axis(["time", "Text", "Code"], axis=1).assign(Text="High wind speed")
    assert "no column names an anemometer" in refusal(saved(log))


def test_refusal_names_the_setting_that_reads_the_table():
    for table in (HEIGHTS, late(HEIGHTS, HEIGHTS.index % 3)):
        content = saved(table.rename(columns={"height": "gate"}))
        assert "signal_columns" in refusal(content)
        assert_profile(read(content, signal_columns=["gate"]))
    content = saved(SIGNALS.replace({"Spd80mN": "A1"}).query("signal in ('A1', 'BattMin')"))
    assert '"A1" = { kind = "anemometer"' in refusal(content)
    described = read(content, columns={"A1": {"kind": "anemometer"}})
    assert values(described, "A1") == WIDE["Spd80mN"].tolist()


def test_unknown_column_that_takes_turns_is_noted():
    content = saved(late(HEIGHTS, HEIGHTS.index % 3 * 200).rename(columns={"height": "gate"}))
    assert '"gate" has the same 3 values in turn' in read(content).notes[0]
    assert_profile(read(content, signal_columns=["gate"]))


def test_historians_tags_and_doubts_are_understood():
    table = SIGNALS.assign(signal=SIGNALS["signal"] + ".PV", questionable=SIGNALS.index == 2)
    assert np.flatnonzero(np.isnan(values(read(saved(table)), "Spd80mN.PV"))).tolist() == [2]


def test_workbook_of_signals_is_read():
    book = io.BytesIO()
    SIGNALS.to_excel(book, index=False)
    assert_profile(read(book.getvalue()))
