import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anemo_pipeline.decisions.reading import read_cleaning_file, read_review_file
from anemo_pipeline.decisions.site import site_decisions
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.spans import FOREVER, Spans

SENSORS = ["007", "Dir58m", "Spd60mN", "Spd60mS", "T1", "T10"]
HEADER = "sensor,start,end,decision,note\n"
PLAIN = HEADER + "Spd60mS,2024-03-04 06:00,2024-03-15,exclude,Böe\n007,2024-04-01,,keep,\n"


def at(text):
    return np.datetime64(text, "s")


def read(content, day_first=None):
    content = content.encode() if isinstance(content, str) else content
    return read_review_file(content, "review/ridge.csv", SENSORS, day_first)


def stated(decisions):
    return [(one.sensor, one.start, one.end, one.decision, one.note) for one in decisions.listed]


def with_dates(start, end, later):
    return (
        PLAIN.replace("2024-03-04 06:00", start)
        .replace("2024-03-15", end)
        .replace("2024-04-01", later)
    )


FORMS = {
    "plain": PLAIN,
    "excel utf-8": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "excel ansi": PLAIN.replace(",", ";").encode("cp1252"),
    "unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "old mac": PLAIN.replace("\n", "\r").rstrip(),
    "title": "sep=,\nRidge, reviewed\n\n" + PLAIN + ",,,,\n# to do\n" + HEADER,
    "typed": PLAIN.replace(",", " , ").replace("exclude", "Exclude").replace("60mS", "60ms"),
    "empty columns": PLAIN.replace("\n", ",,\n"),
    "zeros lost": PLAIN.replace("007", "7"),
    "european": with_dates("04.03.2024 06:00", "15.03.2024 00:00", "01.04.2024"),
    "american": with_dates("3/4/24 6:00 AM", "3/15/24", "4/1/24 0:00"),
    "seconds": with_dates("2024-03-04 06:00:00", "2024-03-15 00:00:00", "2024-04-01 00:00:00"),
    "serial days": with_dates("45355.25", "45366", "45383"),
    "offset": with_dates("2024-03-04T07:00:00+01:00", "2024-03-15T00:00Z", "2024-04-01"),
    "other order": "Note,End,Start,Sensor,Decision\n"
    "Böe,2024-03-15,2024-03-04 06:00,Spd60mS,exclude\n,,2024-04-01,007,keep",
}


@pytest.mark.parametrize("form", FORMS)
def test_file_reads_the_same_however_it_was_saved(form):
    decisions = read(FORMS[form])
    assert decisions.wrong == ()
    assert stated(decisions) == [
        ("Spd60mS", at("2024-03-04T06:00"), at("2024-03-15"), "exclude", "Böe"),
        ("007", at("2024-04-01"), FOREVER, "keep", ""),
    ]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("Spd60mZ,2024-01-01,,exclude,", "Did you mean Spd60m"),
        ("Spd60mS,2024-01-01,,drop,", "must be exclude or keep"),
        ("Spd60mS + Spd60mZ,2024-01-01,,dismiss,[icing]", 'no sensor "Spd60mZ"'),
        ("Spd60mS,2024-01-01,,confirm,worn", "start the note with its kind"),
        ('Spd60mS,2024-01-01,,confirm,"[icing, found from 2024-02-30]"', "with its kind"),
        ("Spd60mS,2024-02-30,,keep,", '"2024-02-30" is no time'),
        ("Spd60mS,,2024-02-03,keep,", "the start is blank"),
        ("Spd60mS,2024-02-03,2024-02-03,keep,", "the end must be later"),
        ("Spd60mS,03/04/2024,,keep,", "could be 2024-03-04 or 2024-04-03"),
        ("Spd60mS,24-03-15,,keep,", "could be 2015-03-24 or 2024-03-15"),
        ('Spd60mS,2024-01-01,,keep,"unclosed', "a quote is not closed"),
    ],
)
def test_wrong_line_is_named_and_the_others_hold(line, said):
    decisions = read(
        f'{HEADER},2024-01-01,,keep,"two\nlines"\n\n{line}\nT1,2024-01-01,,keep,a, b\n'
    )
    (wrong,) = decisions.wrong
    assert wrong.problem.startswith("review/ridge.csv, line 5: ")
    assert said in wrong.problem
    assert [(one.line, one.note) for one in decisions.listed] == [(2, "two\nlines"), (6, "a, b")]


def test_setting_settles_dates_that_read_both_ways():
    line = HEADER + ",03/04/2024,,exclude,"
    assert read(line, True).listed[0].start == at("2024-04-03")
    assert read(line, False).listed[0].start == at("2024-03-04")


def test_file_without_the_header_is_an_error_and_an_empty_one_is_not():
    with pytest.raises(AnemoError, match=r"review/ridge\.csv, line 1"):
        read("Spd60mS,2024-01-01,,keep,\n")
    assert read("\ufeff\r\n").listed == read(HEADER).listed == ()


def test_cleaning_file_names_sensors_by_their_start():
    lines = [f"{name},2024-01-01,,Icing" for name in ("All", "Spd", "T1", "Dir58m [deg]", "Batt")]
    content = "\n".join(["Sensor,Start,Stop,Reason", *lines]).encode()
    decisions = read_cleaning_file(content, "raw/c.csv", SENSORS, None)
    assert [one.sensor for one in decisions.listed] == [None, "Spd60mN", "Spd60mS", "T1", "Dir58m"]
    (passed_over,) = decisions.wrong
    assert passed_over.line is None
    assert '"Batt"' in passed_over.problem


def test_flag_log_counts_as_text_or_as_a_workbook(tmp_path):
    flags = [("Spd60mN", "Icing"), ("Spd60mNStd", "Icing"), ("Spd60mS", "Synthesized")]
    text = "Data Column\tFlag Name\tStart Time\tEnd Time\tTime Steps\r\n" + "".join(
        f"{name}\t{flag}\t2024-01-01 00:00\t2024-01-01 01:00\t6\r\n" for name, flag in flags
    )
    (tmp_path / "a.txt").write_text(text)
    pd.read_csv(io.StringIO(text), sep="\t").to_excel(tmp_path / "b.xlsx", index=False)
    (tmp_path / "photo").write_bytes(bytes(range(256)))
    decisions = site_decisions("ridge", b"", {p.name: p for p in tmp_path.iterdir()}, SENSORS, None)
    iced = ("Spd60mN", at("2024-01-01"), at("2024-01-01T01:00"), "exclude", "Icing")
    assert (stated(decisions), decisions.wrong) == ([iced, iced], ())


STRETCH = st.tuples(st.integers(0, 30), st.integers(1, 10)).map(lambda s: (s[0], s[0] + s[1]))


@given(st.lists(STRETCH, max_size=6), STRETCH)
def test_spans_agree_with_sets(stretches, asked):
    def seconds(spans):
        return [n for span in spans for n in range(*np.array(span).astype(int))]

    spans = Spans(tuple(map(at, one)) for one in stretches)
    held, ends = set(seconds(stretches)), [at(end) for end in asked]
    assert set(np.flatnonzero(spans.hold(np.arange(50).astype("datetime64[s]")))) == held
    assert seconds(spans.within(*ends)) == sorted(set(range(*asked)) & held)
    assert seconds(spans.outside(*ends)) == sorted(set(range(*asked)) - held)
