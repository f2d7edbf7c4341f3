from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anemo_pipeline.decisions.reading import read_review_file
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.review import editing
from anemo_pipeline.review.requests import Change, Line, as_lines
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.masts import decide
from anemo_pipeline_tests.review.scene import decided, ms

SENSORS = ["Spd60mS", "=1+1", "A + B"]
SAVED = {
    "plain": b"sensor,start,end,decision,note\n# ours\nSpd60mS,2024-01-05,,keep,x\nwrong,line\n",
    "German Excel": (
        "\ufeffsensor;start;end;decision;note;wer\r\n;25.01.2024 08:00;;exclude;Böe;KM\r\n;;;;;\r\n"
    ).encode(),
    "UTF-16": "sensor\tstart\tend\tdecision\tnote\r\n\t2024-01-05\t\tkeep\t\r\n".encode("utf-16"),
}


def line(note="", sensors=("Spd60mS",)):
    return Line(
        sensors=sorted(sensors), start=ms("2024-03-31 14:50"), decision="exclude", note=note
    )


def read(content):
    return read_review_file(content, "review/ridge.csv", SENSORS, None)


def change(folder, add=(), remove=()):
    planned = Change(site="ridge", add=add, remove=remove)
    return editing.change(folder, "ridge", read, lambda _: planned)


@pytest.mark.parametrize("form", SAVED)
@settings(max_examples=40)
@given(
    st.text(st.sampled_from(",;\t\"'=@#\n\r ä风") | st.characters(codec="utf-8")).map(str.strip),
    st.just([None]) | st.sets(st.sampled_from(SENSORS), min_size=1),
)
def test_any_note_reads_back_and_undoing_leaves_the_text_as_it_was(
    tmp_path_factory, form, note, sensors
):
    folder = DataFolder(tmp_path_factory.mktemp("editing"))
    path = decide(folder)
    path.write_bytes(SAVED[form])
    undoing = change(folder, [line(note, sensors)])
    assert as_lines(read(path.read_bytes()).listed)[1:] == [line(note, sensors)]
    change(folder, undoing.add, undoing.remove)
    assert path.read_bytes().removeprefix(b"\xef\xbb\xbf") == SAVED[form].removeprefix(
        b"\xef\xbb\xbf"
    )


def test_no_spreadsheet_runs_a_name_or_a_note(folder):
    change(folder, [line("@SUM(A1)", ["=1+1"])])
    assert decided(folder) == ["'=1+1,2024-03-31 14:50,,exclude,'@SUM(A1)"]


def test_file_without_notes_or_a_last_line_end_gains_both(folder):
    decide(folder).write_text("sensor,start,end,decision\n,2024-01-05,,keep")
    change(folder, [line("why")])
    assert decided(folder) == [",2024-01-05,,keep", "Spd60mS,2024-03-31 14:50,,exclude,why"]


def test_line_comes_back_with_cells_in_columns_that_share_a_name_or_have_none(folder):
    text = "by,sensor,start,end,decision,,by,note\nAB,,2024-01-05 00:00,,keep,=A1,CD,why\n"
    decide(folder).write_text(text)
    undoing = change(folder, remove=as_lines(read(text.encode()).listed))
    change(folder, undoing.add)
    assert (folder.review / "ridge.csv").read_text() == text


def test_line_that_settles_the_other_lines_dates_is_not_removed(folder):
    path = decide(folder, ",25/03/2024,,exclude,", ",03/04/2024,,exclude,")
    with pytest.raises(AnemoError, match="order of day and month"):
        change(folder, remove=as_lines(read(path.read_bytes()).listed)[:1])


def test_version_that_an_editors_stale_copy_overwrites_is_kept(folder):
    stale = decide(folder, ",2024-01-05,,keep,by hand").read_bytes()
    change(folder, [line("on the page")])
    saved = (folder.review / "ridge.csv").read_bytes()
    (folder.review / "ridge.csv").write_bytes(stale)
    versions = sorted((folder.review_history / "ridge").iterdir())
    assert [path.read_bytes() for path in versions] == [stale, saved]


def test_changes_at_one_time_are_all_kept(folder):
    with ThreadPoolExecutor(8) as tabs:
        list(tabs.map(lambda number: change(folder, [line(str(number))]), range(24)))
    assert sorted(int(one.rpartition(",")[2]) for one in decided(folder)) == list(range(24))


def test_edit_that_is_saved_during_a_change_is_kept(folder, monkeypatch):
    edited, by_hand = editing._edited, [",2024-01-05,,keep,by hand"]

    def while_an_editor_saves(*arguments):
        if by_hand:
            decide(folder, by_hand.pop())
        return edited(*arguments)

    monkeypatch.setattr(editing, "_edited", while_an_editor_saves)
    change(folder, [line("on the page")])
    assert [one.rpartition(",")[2] for one in decided(folder)] == ["by hand", "on the page"]


def test_file_that_cannot_be_read_is_not_written_over(folder):
    path = decide(folder)
    path.write_text("my notes\n")
    with pytest.raises(AnemoError, match=r"review/ridge\.csv, line 1"):
        change(folder, [line()])
    assert path.read_text() == "my notes\n"
