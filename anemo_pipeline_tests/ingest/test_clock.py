from datetime import UTC, datetime, timedelta

import pytest

from anemo_pipeline.errors import AmbiguousDatesError
from anemo_pipeline_tests.ingest.samples import (
    CLEAN,
    HEADER,
    ROWS,
    START,
    TIMES,
    assert_clean,
    read,
    refusal,
    stamped,
    text,
    times,
)

SPELLINGS = [
    ("Timestamp", "%Y-%m-%dT%H:%M:%S.000Z"),
    ("Timestamp", "%Y/%m/%d %H:%M"),
    ("Timestamp", "%Y.%m.%d %H:%M:%S UTC"),
    ("Timestamp", "%d/%m/%Y %H:%M"),
    ("Timestamp", "%d.%m.%y %H:%M"),
    ("Timestamp", "%d %m %Y %H:%M"),
    ("Timestamp", "%y-%m-%d %H:%M"),
    ("Timestamp", "%m/%d/%Y %I:%M:%S %p"),
    ("Timestamp", "%d-%b-%y %H:%M"),
    ("Timestamp", "%a, %B %d, %Y %I:%M %p"),
    ("Timestamp", "%d%b%Y:%H:%M:%S"),
    ("Timestamp", "%H:%M %d/%m/%Y"),
    ("Timestamp", "%d.%m.%Y %H.%M"),
    ("Timestamp", "%Y%m%d%H%M"),
    ("Timestamp", "%Y%m%d%H%M%S"),
    ("Timestamp", "%Y%m%d %H%M"),
    ("Timestamp", "%Y%m%dT%H%M%S"),
    ("Timestamp", "%Y年%m月%d日 %H:%M"),
    ("Quando", "%d/%m/%Y %H:%M"),
    ("Date\tTime", "%Y-%m-%d\t%H:%M:%S"),
    ("Time\tDate", "%I:%M %p\t%m/%d/%Y"),
    ("Date\tTime\tHalf", "%m/%d/%Y\t%I:%M\t%p"),
    ("Date\tTime", "%d.%m.%Y\t%H.%M"),
    ("Datum\tUhrzeit", "%d.%m.%Y\t%H:%M"),
    ("DATE (MM/DD/YYYY)\tMST", "%m/%d/%Y\t%H:%M"),
    ("Date\tTime", "%Y%m%d\t%H%M"),
    ("Date\tTime", "%Y-%m-%d 00:00:00\t1899-12-30 %H:%M:%S"),
    ("Date\tHour\tMinute", "%Y-%m-%d\t%H\t%M"),
    ("Year\tDOY\tHHMM", "%Y\t%j\t%H%M"),
    ("Year\tDay\tTime", "%Y\t%j\t%H%M"),
    ("Year_RTM\tDay_RTM\tHour_Minute_RTM", "%Y\t%j\t%H%M"),
    ("Year\tJulian Day\tHour", "%Y\t%j\t%H%M"),
    ("Year\tMonth\tDay\tHour\tMinute", "%Y\t%m\t%d\t%H\t%M"),
    ("YY\tMM\tDD\thh\tmm", "%y\t%m\t%d\t%H\t%M"),
    ("Timestamp\tTime", "%Y-%m-%d %H:%M\t%H:%M"),
    ("End time\tStart time", "2030-01-01 %H:%M\t%Y-%m-%d %H:%M"),
]


@pytest.mark.parametrize(("header", "spelling"), SPELLINGS)
def test_spelling_of_time(header, spelling):
    assert times(read(stamped(header, [f"{time:{spelling}}" for time in TIMES]))) == TIMES


@pytest.mark.parametrize(
    "count",
    [
        lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.4f}",
        lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.8f}".replace(".", ","),
        lambda time: int(time.replace(tzinfo=UTC).timestamp()),
        lambda time: int(time.replace(tzinfo=UTC).timestamp()) * 1000,
    ],
)
def test_counted_time(count):
    assert times(read(stamped("Time", map(count, TIMES)))) == TIMES


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Time", ["2024-03-14 23:50", "2024-03-14 24:00"]),
        ("Date\tTime", ["14.03.2024\t23:50", "14.03.2024\t24:00"]),
        ("Year\tDOY\tHHMM", ["2024\t74\t2350", "2024\t74\t2400"]),
        ("Time", ["3/14/2024 23:50", "3/15/2024"]),
        ("Time", ["2024-03-15T00:50+01:00", "2024-03-15T02:00+02:00"]),
        ("Time", ["14/03/2024 18:50 -0500", "15/03/2024 05:30 +05:30"]),
        ("Date\tTime", ["45365\t0.993056", "45366\t0"]),
    ],
)
def test_midnight_and_offsets(header, stamps):
    assert times(read(stamped(header, stamps))) == TIMES[2:4]


DAILY = stamped("Time", ["03/04/2024 00:00", "03/04/2024 00:10"])


def test_ambiguous_day_is_refused_with_the_setting():
    assert refusal(DAILY, error=AmbiguousDatesError) == (
        'ridge/data.csv, line 2: "03/04/2024 00:00" could be 3 April or 4 March. '
        "Set day_first to true or false under [input] in ridge/site.toml."
    )


@pytest.mark.parametrize(
    ("name", "month"),
    [
        ("2024-04-03.csv", 4),
        ("m_20240304.csv", 3),
        ("2024/04/03.csv", 4),
        ("sent 2024-04-04.csv", 4),
        ("2024-03/a.csv", 3),
        ("3 April.csv", 4),
    ],
)
def test_name_settles_the_day(name, month):
    reading = read(DAILY, f"ridge/{name}")
    assert (times(reading)[0].month, reading.day_first) == (month, month == 4)


@pytest.mark.parametrize("name", ["ridge/03-04-2024.csv", "ridge/2024-07-20.csv", "march/a.csv"])
def test_name_that_says_nothing_settles_nothing(name):
    refusal(DAILY, name, AmbiguousDatesError)


def test_setting_goes_before_the_sites_other_files_and_neither_is_proof():
    by_site, by_setting = (
        read(DAILY, site_day_first=True),
        read(DAILY, site_day_first=True, day_first=False),
    )
    assert (times(by_site)[0].month, times(by_setting)[0].month) == (4, 3)
    assert by_site.day_first is by_setting.day_first is None


def test_rows_that_run_through_midnight_prove_the_order():
    assert read(stamped("Time", ["03/04/2024 23:50", "04/04/2024 00:00"])).day_first is True
    assert read(stamped("Time", ["03/04/2024 23:50", "03/05/2024 00:00"])).day_first is False


def test_day_that_ends_at_24_proves_nothing():
    refusal(stamped("Time", ["03/04/2024 23:50", "03/04/2024 24:00"]), error=AmbiguousDatesError)


def test_offset_that_crosses_midnight_proves_nothing():
    stamps = ["03/04/2024 00:50 +01:00", "03/04/2024 01:00 +01:00"]
    refusal(stamped("Time", stamps), error=AmbiguousDatesError)


def test_day_that_reads_the_same_both_ways_needs_no_order():
    assert read(DAILY.replace("03/", "04/")).day_first is None


def test_files_own_proof_goes_before_a_wrong_setting():
    reading = read(DAILY.replace("03/", "23/"), day_first=False)
    assert times(reading)[0] == datetime(2024, 4, 23)
    assert "day_first" in reading.notes[0]


def test_year_of_two_digits_is_last_unless_the_name_says_otherwise():
    content = stamped("Time", ["24-03-14 23:30"])
    assert times(read(content, "ridge/2024-03-14.csv")) == TIMES[:1]
    guessed = read(content)
    assert (times(guessed)[0].year, "year" in guessed.notes[0]) == (2014, True)


def test_one_mistyped_date_does_not_decide_the_order():
    stamps = [f"{time:%d/%m/%y %H:%M}" for time in TIMES] + ["31/04/24 00:00"]
    assert times(read(stamped("Time", stamps))) == TIMES


def test_both_orders_in_one_file_are_refused():
    stamps = [f"{day} 0{hour}:00" for day in ("13/04/2024", "04/14/2024") for hour in range(4)]
    message = refusal(stamped("Time", stamps))
    assert "another order" in message


@pytest.mark.parametrize(
    "stray", ["2099-01-01 00:00", "1970-01-01 00:00", "2042-03-14 23:50", "9999-12-31 00:00"]
)
def test_stray_date_is_left_out_and_reported(stray):
    reading = read(text(HEADER, *ROWS[:2], f"{stray},1,1", *ROWS[2:]))
    assert_clean(reading)
    assert f'"{stray}" at line 4' in reading.notes[0]


def test_file_that_is_all_in_2099_is_refused():
    assert "clock" in refusal(CLEAN.replace("2024", "2099"))


def test_unreadable_stamp_costs_only_its_row():
    reading = read(text(HEADER, "2024-02-30 00:00,1,1", *ROWS))
    assert_clean(reading)
    assert "line 2" in reading.notes[0]


def test_first_minutes_of_a_day_are_not_hours():
    reading = read(stamped("Year\tDOY\tHHMM", ["2024\t74\t1", "2024\t74\t2"]))
    assert times(reading) == [datetime(2024, 3, 14, 0, minute) for minute in (1, 2)]


def test_day_whose_time_column_was_missed_is_refused():
    rows = (f"2024-03-14,{row}0,{row}.5" for row in range(12))
    assert "time_columns" in refusal(text("Date,Klokke,Spd80m", *rows))


def test_times_without_a_date_are_refused():
    assert "time" in refusal(stamped("Time", ["00:10", "00:20"]))


def test_time_columns_are_a_setting():
    content = stamped("Sent\tLogged", ["2024-05-01 00:00\t2024-03-14 23:30"])
    assert times(read(content, time_columns=["logged"])) == TIMES[:1]


@pytest.mark.parametrize("minutes", [1, 60])
def test_rows_keep_their_interval(minutes):
    stamps = [START + timedelta(minutes=minutes * row) for row in range(30)]
    assert times(read(stamped("Time", stamps))) == stamps
