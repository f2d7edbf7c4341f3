import csv
import gzip
import io
import json
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anemo_pipeline.errors import SettingsError, UnreadableFileError
from anemo_pipeline.ingest import InputSettings, ReadHints, read_file, scan_site
from anemo_pipeline_tests.ingest.layouts import LAYOUTS, real_mast, written
from anemo_pipeline_tests.ingest.samples import (
    CLEAN,
    HEADER,
    START,
    heights,
    read,
    times,
)
from anemo_pipeline_tests.ingest.test_clock import SPELLINGS
from anemo_pipeline_tests.ingest.test_containers import PACKED
from anemo_pipeline_tests.ingest.test_makers import symphonie_pro
from anemo_pipeline_tests.ingest.test_metadata import NOON, cup, exchanged, location, wired
from anemo_pipeline_tests.ingest.test_phm import paired, shear
from anemo_pipeline_tests.ingest.test_scada import long_table

M_S = {"m/s": 1, "mph": 0.44704, "km/h": 1 / 3.6, "knots": 1852 / 3600}
FILES = [*PACKED.values()]
FILES += [one.encode() for one in (CLEAN, long_table(), paired(), shear(), symphonie_pro(START))]


@settings(max_examples=300)
@given(st.data())
def test_table_in_a_random_dialect_reads_back(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    # Rows that run through midnight, so that any spelling settles itself.
    midnight = datetime(2024, 1, 1) + timedelta(days=data.draw(st.integers(0, 700)))
    stamps = [midnight + timedelta(minutes=10 * row) for row in range(-3, pick(1, 5, 20))]
    levels = data.draw(st.lists(st.integers(10, 200), min_size=1, max_size=4, unique=True))
    random = np.random.default_rng(pick(*range(100)))
    speeds = random.integers(0, 3000, (len(stamps), len(levels))) / 100
    speeds[random.random(speeds.shape) < 0.1] = np.nan
    unit, blank, mark = pick(*M_S), pick("", "NaN", "9999", "-999"), pick(".", ",")
    time_names, spelling = pick(*(one for one in SPELLINGS if "%y" not in one[1]))
    case, style = pick(str, str.upper, str.lower), pick("Spd{}m", "WS_{}m_Avg", "Wind speed {} m")
    names = [case(style.format(level)) for level in levels]
    time_names = time_names.split("\t")
    head = pick(
        [[*time_names, *(f"{name} [{unit}]" for name in names)]],
        [[*time_names, *names], [""] * len(time_names) + [unit] * len(names)],
    )
    rows = [
        f"{time:{spelling}}".split("\t")
        + [blank if v != v else str(v).replace(".", mark) for v in row]
        for time, row in zip(stamps, speeds, strict=True)
    ]
    rows = data.draw(st.permutations(rows))
    rows[2:2] = pick([], [[]], head, rows[:1])
    saved = io.StringIO()
    csv.writer(
        saved,
        delimiter=pick(",", ";", "\t", "|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows([*pick([], [["Ridge mast"], []]), *head, *rows])
    content = pick(bytes, gzip.compress)(
        saved.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16"))
    )

    reading = read(content)

    assert times(reading) == stamps
    assert heights(reading) == dict(zip(names, levels, strict=True))
    np.testing.assert_allclose(reading.record.matrix(reading.record.sensors), speeds * M_S[unit])


def assert_table_or_refusal(content, hints=None):
    try:
        record = read_file(content, "ridge/data.csv", hints or ReadHints()).record
    except UnreadableFileError as error:
        message = str(error)
    else:
        assert len(record) > 0
        assert record.of_kind("anemometer")
        assert (np.diff(record.times).astype(int) > 0).all()
        assert all(
            len(v) == len(record) and not np.isinf(v).any() for v in record.channels.values()
        )
        return
    assert message.startswith("ridge/data.csv")
    assert message.isprintable()
    assert "made Anemo fail" not in message


@settings(max_examples=200)
@given(st.binary(max_size=300) | st.text().map(str.encode))
def test_arbitrary_bytes_give_a_table_or_a_refusal(content):
    assert_table_or_refusal(content)


PIECES = st.binary(max_size=4) | st.sampled_from(
    [
        one.encode()
        for one in (*',;\t\n\r" #-:./\0²٣é', "1e999", "9" * 30, "NaN", "\n" + HEADER + "\n")
    ]
)


EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 30), PIECES), min_size=1, max_size=4)
MAKERS_FILES = [layout(real_mast(1 / 8)).encode() for layout in LAYOUTS]


def damaged(content, edits):
    for per_mille, length, piece in edits:
        start = len(content) * per_mille // 1000
        content = content[:start] + piece + content[start + length :]
    return content


@settings(max_examples=600)
@given(st.sampled_from(FILES), EDITS)
def test_damaged_file_gives_a_table_or_a_refusal(content, edits):
    assert_table_or_refusal(damaged(content, edits))


@settings(max_examples=400)
@given(st.sampled_from(MAKERS_FILES), EDITS, st.sampled_from([1, 1, 0.9, 0.5, 0.2]))
def test_damaged_or_cut_file_of_any_maker_gives_a_table_or_a_refusal(content, edits, share):
    assert_table_or_refusal(damaged(content, edits)[: round(share * len(content))])


@pytest.mark.parametrize("filler", ["{", "[a]\n", "Channel:\t1\n", "a ", "Time,"])
def test_swollen_header_takes_memory_in_proportion(filler):
    for content in MAKERS_FILES[2:4]:
        first, second, rest = content.split(b"\n", 2)
        swollen = b"\n".join([first, second + filler.encode() * 3000, rest])
        tracemalloc.start()
        assert_table_or_refusal(swollen)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20_000_000


ODD_VALUES = st.sampled_from(
    [None, "", "x", 0, -1, 1e300, True, [], {}, NOON, "0001-01-01T00:00:00+14:00", "9999-12-31"]
)


def leaves(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from leaves(value)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 999), ODD_VALUES), min_size=1, max_size=3), st.booleans())
def test_odd_task_43_file_is_applied_or_refused(tmp_path_factory, edits, zoned):
    moved = cup("Low", 60, wired("C2", end=NOON, slope=0.04), wired("C3", NOON))
    station = location(exchanged(), moved, offset_from_utc_hrs=1, timestamp_is_end_of_period=True)
    model = json.loads(json.dumps({"measurement_location": [station]}))
    places = list(leaves(model))
    for number, value in edits:
        node, key = places[number % len(places)]
        node[key] = value
    site = tmp_path_factory.mktemp("metadata")
    (site / "iea43.json").write_text(json.dumps(model))
    try:
        hints = scan_site(site, InputSettings()).hints
    except SettingsError as error:
        message = str(error)
    else:
        columns = {"C1": "Spd80mN", "C2": "Spd60mN", "C3": "Spd40mN"}
        stamp = "%Y-%m-%d %H:%M:%S" + "+01:00" * zoned
        content = written(["Time"], real_mast(1)[::6], columns, stamp)
        assert_table_or_refusal(content.encode(), hints)
        return
    assert "iea43.json: is not valid" in message
