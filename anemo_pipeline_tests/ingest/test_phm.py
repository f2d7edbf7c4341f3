from datetime import datetime, timedelta

import pytest

from anemo_pipeline_tests.ingest.samples import (
    heights,
    read,
    refusal,
    text,
    times,
    values,
)

STAMPS = [datetime(2010, 5, 20) + timedelta(minutes=10 * row) for row in range(12)]


def statistics(row, cups):
    means = [*(9 - cup + row / 8 for cup in range(cups)), 180, 50]
    return [str(cell) for mean in means for cell in (mean, 0.5, mean + 2, mean - 2)]


def paired(delimiter=","):
    return text(*(delimiter.join(statistics(row, 2)) for row in range(12)))


def shear(levels=("57", "45", "35"), cups=3, spelling="%Y-%m-%d,%H:%M:%S"):
    rows = (
        [*levels, *statistics(row, cups), time.strftime(spelling)]
        for row, time in enumerate(STAMPS)
    )
    return text(*(",".join(filter(None, cells)) for cells in rows))


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "   ", ";", ", "])
def test_paired_layout(delimiter):
    reading = read(paired(delimiter), "phm/pairdata1")
    assert (reading.standalone, reading.dated, reading.training) == (True, False, False)
    assert heights(reading) == {"pair_1": None, "pair_2": None}
    assert times(reading)[1] == datetime(1970, 1, 1, 0, 10)
    assert [values(reading, "pair_2", s)[0] for s in ("mean", "std", "max", "min")] == [
        8,
        0.5,
        10,
        6,
    ]
    assert values(reading, "temperature")[0] == pytest.approx(10)


def test_name_marks_a_training_file():
    assert read(paired(), "phm/pairTrng1.txt").training


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d,%H:%M:%S",
        "%m/%d/%Y %H:%M",
        "%d-%b-%Y,%I:%M %p",
        "%Y%m%d,%H%M",
        "%Y,%m,%d,%H,%M",
        "%Y,%m,%d,%H,%M,%S",
        "",
    ],
)
@pytest.mark.parametrize("levels", [("57", "45", "35"), ("59", "51", "30", "10")])
def test_shear_layout(levels, spelling):
    reading = read(shear(levels, len(levels), spelling), "phm/sheardata1.txt")
    assert heights(reading) == {f"shear_{n}": float(level) for n, level in enumerate(levels, 1)}
    assert values(reading, "shear_3")[0] == 7
    assert (reading.standalone, reading.dated) == (True, bool(spelling))
    assert not spelling or times(reading) == STAMPS


def test_shear_sensors_count_from_the_top_whatever_the_columns_order():
    reading = read(shear(("10", "30", "49")))
    assert (heights(reading)["shear_1"], values(reading, "shear_1")[0]) == (49, 7)


@pytest.mark.parametrize("spelling", ["", "%Y-%m-%d,%H:%M:%S"])
@pytest.mark.parametrize("levels", [[57, 45, 35], [59, 51, 30, 10]])
def test_shear_without_heights_takes_them_from_the_settings(levels, spelling):
    content = shear((), len(levels), spelling)
    assert "shear_heights_m" in refusal(content)
    assert list(heights(read(content, shear_heights_m=levels)).values()) == levels


@pytest.mark.parametrize("row", [0, 5, 11])
@pytest.mark.parametrize("odd", ["2099-01-01,00:00:00", "0,0", "2001-01-01,00:00:00", ","])
def test_odd_stamp_costs_no_row(odd, row):
    reading = read(shear().replace(f"{STAMPS[row]:%Y-%m-%d,%H:%M:%S}", odd))
    assert times(reading) == STAMPS
    assert "1 row" in reading.notes[0]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d,00:00:00", "03/04/2010,%H:%M"])
def test_useless_stamps_leave_the_file_undated(spelling):
    reading = read(shear(spelling=spelling))
    assert (len(reading.record), reading.dated) == (12, False)


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize("spoilt", ["#DIV/0!", "inf", "?x"])
@pytest.mark.parametrize(
    ("content", "sensor", "place"), [(paired(), "pair_2", 4), (shear(), "shear_2", 7)]
)
def test_spoilt_cell_costs_only_itself(content, sensor, place, spoilt, row):
    rows = [line.split(",") for line in content.splitlines()]
    rows[row][place] = spoilt
    found = values(read(text(*map(",".join, rows))), sensor)
    expected = [float("nan") if n == row else 8 + n / 8 for n in range(12)]
    assert found == pytest.approx(expected, nan_ok=True)


def test_header_of_heights_is_not_a_spoilt_row():
    header = ",".join(["time", *map(str, range(10, 160, 10))])
    assert refusal(text(header, *paired().splitlines()))


def test_other_rows_of_sixteen_numbers_are_not_a_pair():
    rows = (",".join(["101", "2024", "74", f"{row}0", *statistics(row, 1)]) for row in range(6))
    assert "column_names" in refusal(text(*rows))
