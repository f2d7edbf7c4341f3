import gzip
import io
import tracemalloc
from datetime import time, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from anemo_pipeline.errors import AmbiguousDatesError, NotLoggerDataError, UnreadableFileError
from anemo_pipeline.ingest import limits
from anemo_pipeline_tests.ingest.samples import (
    CLEAN,
    HEADER,
    LOWER,
    ROWS,
    START,
    TIMES,
    UPPER,
    assert_clean,
    read,
    refusal,
    stamped,
    text,
    times,
    under,
    zipped,
)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def parquet(stamps, kind=None):
    saved = io.BytesIO()
    table = pa.table({"Spd80m": pa.array(UPPER, kind), "Spd60m": LOWER, "time": stamps})
    pyarrow.parquet.write_table(table, saved)
    return saved.getvalue()


CELLS = [HEADER.split(","), *zip(TIMES, UPPER, LOWER, strict=True)]
APART = [
    ["Date", "Time", "Spd80m", "Spd60m"],
    *(
        [t.date(), t.time(), a, b]
        if t.time() != time()
        else [START.date(), timedelta(days=1), a, b]
        for t, a, b in CELLS[1:]
    ),
]
PACKED = {
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"b.csv": text(HEADER, *ROWS[2:]), "a/a.csv": text(HEADER, *ROWS[:4])}),
    "zip with other things": zipped(
        {
            "a.csv.gz": gzip.compress(CLEAN.encode()),
            "__MACOSX/._a.csv": b"\0\5",
            "mast.jpg": b"\xff\xd8\xff",
            "visit.txt": "All cups turn freely.",
            "battery.csv": under("BattV"),
        }
    ),
    "xlsx": workbook(Notes=[["Sent by the logger"]], Data=[["Ridge"], [], *CELLS]),
    "xlsx with date and time apart": workbook(Data=APART),
    "parquet": parquet(TIMES),
    "parquet in single precision": parquet(list(map(str, TIMES)), pa.float32()),
    "parquet with a zone": parquet(pa.array(TIMES, pa.timestamp("ns", "Europe/Paris"))),
}


@pytest.mark.parametrize("form", PACKED)
def test_packed_form_is_told_by_its_content(form):
    assert_clean(read(PACKED[form], "ridge/data"))


@pytest.mark.parametrize("form", ["gzip", "zip", "xlsx", "parquet"])
def test_packed_file_cut_short_is_refused(form):
    assert "cut short" in refusal(PACKED[form][:-12])


def test_bad_member_is_named():
    assert refusal(zipped({"a.csv": CLEAN, "b.csv": ""})).startswith(
        "ridge/data.csv, b.csv: is empty"
    )


def test_members_settle_each_others_dates():
    days = {f"{day}.csv": stamped("Time", [f"{day}/04/2024 00:00"]) for day in ("03", "23")}
    assert [time.month for time in times(read(zipped(days)))] == [4, 4]
    refusal(zipped({"a.csv": days["03.csv"]}), error=AmbiguousDatesError)


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("a.rld", b"\1\2\3", "SymphoniePRO Desktop"),
        ("a.RWD", b"\1\2\3", "Symphonie Data Retriever"),
        ("a.zip", zipped({"a.rld": b"\1\2"}), "SymphoniePRO Desktop"),
        ("a.dat", b'"TOB1","ridge"\r\n', "CardConvert"),
        ("a.xls", b"\xd0\xcf\x11\xe0", ".xlsx"),
    ],
)
def test_binary_logger_file_is_refused_with_how_to_convert_it(name, content, remedy):
    assert remedy in refusal(content, f"ridge/{name}")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("visit.txt", "Visited on 2024-03-14 at 10:30.\nWind speed at 80 m, 60 m looked fine.\n"),
        ("todo.txt", "Check date, wind speed and the boom\n"),
        ("clean.csv", "Sensor,Start,Stop,Reason\nSpd,2024-03-09 06:20,2024-03-09 10:30,Icing\n"),
        ("turbines.csv", "Name,Latitude,Longitude,Rated_power\nT01,48.4,5.5,2050\n"),
        ("photo", b"\xff\xd8\xff\xe0\0\x10JFIF"),
    ],
)
def test_note_or_list_is_ignored(name, content):
    refusal(content, f"ridge/{name}", NotLoggerDataError)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", ""),
        ("a.txt", ""),
        ("a.csv", "this is not data\n"),
        ("a.csv", "a,b\n1,2\n"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0"),
        ("a.txt", under("Alpha", "Beta")),
        ("a.txt", "NRG Export Service\nSite Description:\tRidge\n"),
        ("a.txt", text("Wind speed at eighty metres", "5.5", "6.5")),
    ],
)
def test_what_may_be_failed_logger_data_is_rejected(name, content):
    with pytest.raises(UnreadableFileError) as caught:
        read(content, f"ridge/{name}")
    assert not isinstance(caught.value, NotLoggerDataError)


def test_gzip_that_unpacks_without_end_is_refused_in_bounded_memory():
    content = gzip.compress(bytes(10_000_000)) * 500
    tracemalloc.start()
    try:
        assert "when unpacked" in refusal(content)
        assert tracemalloc.get_traced_memory()[1] < 200_000_000
    finally:
        tracemalloc.stop()


def test_archives_within_archives_end():
    content = CLEAN.encode()
    for _ in range(4):
        content = gzip.compress(content)
    assert "Unpack" in refusal(content)


@pytest.mark.parametrize(
    ("limit", "content", "things"),
    [
        ("MAX_UNPACKED_BYTES", PACKED["zip"], "bytes when unpacked"),
        ("MAX_UNPACKED_BYTES", PACKED["xlsx"], "bytes when unpacked"),
        ("MAX_LINES", PACKED["parquet"], "rows"),
        ("MAX_VALUES", CLEAN, "values"),
    ],
    ids=range(4),
)
def test_file_past_a_limit_is_refused(monkeypatch, limit, content, things):
    monkeypatch.setattr(limits, limit, 5)
    assert f"more than 5 {things}" in refusal(content)


@pytest.mark.parametrize("columns", [10_001, 2_000_000])
def test_too_many_columns_are_refused(columns):
    assert "10,000 columns" in refusal("Time" + ",ws" * columns + "\n")


def test_too_long_a_span_is_refused():
    stamps = [f"{year}-01-01 00:00" for year in range(1960, 2024)]
    assert "50 years" in refusal(stamped("Time", stamps))
