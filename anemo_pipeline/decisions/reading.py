"""Read review/<site>.csv, brightwind cleaning files and Windographer flag logs as decisions."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from anemo_pipeline.decisions.decision import ON_A_FINDING, Choice, Decision, Decisions, WrongLine
from anemo_pipeline.decisions.sheet import CellError, Clock, Sheet, encoding_of, find_sheet
from anemo_pipeline.errors import SettingsError
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.source import quoted
from anemo_pipeline.phrases import did_you_mean, first_few
from anemo_pipeline.spans import FOREVER
from anemo_pipeline.spreadsheet import as_typed

COLUMNS = ("sensor", "start", "end", "decision", "note")
SENSORS_JOINED_BY = " + "
HOW_TO_LIFT = f"To lift its decisions on purpose, leave just the header {','.join(COLUMNS)} in it."
_BRIGHTWIND = ("sensor", "start", "stop")
_WINDOGRAPHER = ("datacolumn", "starttime", "endtime")
_CHOICES: dict[str, Choice] = {one: one for one in get_args(Choice)}
# What brightwind takes a blank start for.
_LONG_AGO = np.datetime64("1900-01-01", "s")
_ZONE = re.compile(r"(\d:\d\d) ?(?:Z|[-+]\d\d:?\d\d)$")
_UNIT = re.compile(r"\s*[\[(].*[\])]$")

Cells = Mapping[str, str]


class _NoSensorError(Exception):
    """A cleaning file may also list channels that Anemo does not read, such as a battery's."""


def review_sheet(content: bytes, file: str) -> Sheet | None:
    """None for an empty file. Raises where no line can be read: that must not lift them all."""
    sheet = find_sheet(content, COLUMNS[:-1])
    if sheet is None and content.decode(encoding_of(content), "replace").strip():
        raise SettingsError(f"{file}, line 1: save it as CSV, with its header. {HOW_TO_LIFT}")
    return sheet


def read_review_file(
    content: bytes, file: str, sensors: Sequence[str], day_first: bool | None
) -> Decisions:
    sheet = review_sheet(content, file)
    if sheet is None:
        return Decisions()
    clock = Clock(sheet, ("start", "end"), day_first)
    return _read(sheet, file, partial(_review_line, clock, sensors))


def read_cleaning_file(
    content: bytes, file: str, sensors: Sequence[str], day_first: bool | None
) -> Decisions:
    """No decisions where it is some other file."""
    for columns, parse in ((_BRIGHTWIND, _brightwind_line), (_WINDOGRAPHER, _windographer_line)):
        if sheet := find_sheet(content, columns):
            return _read(
                sheet, file, partial(parse, Clock(sheet, columns[1:3], day_first), sensors)
            )
    return Decisions()


def _read(sheet: Sheet, file: str, parse: Callable[[Cells], list[Decision]]) -> Decisions:
    listed, wrong, others = [], [], []
    for row in sheet.rows:
        number = row.numbers[0]
        try:
            if row.cells is None:
                raise CellError("a quote is not closed, or text follows it.")
            listed += [replace(one, file=file, line=number) for one in parse(row.cells)]
        except CellError as error:
            problem = f"{file}, line {number}: {error} The line is not applied."
            wrong.append(WrongLine(file, number, problem))
        except _NoSensorError as error:
            others.append(quoted(error))
    if others:
        names = first_few(list(dict.fromkeys(others)), 5)
        wrong.append(WrongLine(file, None, f"{file}: passed over {names}: no such sensor is read."))
    return Decisions(tuple(listed), tuple(wrong))


def _review_line(clock: Clock, sensors: Sequence[str], cells: Cells) -> list[Decision]:
    choice = _CHOICES.get(fold(cells["decision"]))
    if choice is None:
        said = quoted(cells["decision"])
        raise CellError(f"the decision {said} must be exclude or keep, or confirm or dismiss.")
    if not cells["start"]:
        raise CellError("the start is blank. Write it as 2024-03-31 14:50.")
    span, note = _span(clock, cells["start"], cells["end"]), as_typed(cells.get("note", ""))
    own = tuple((name, cell) for name, cell in cells.items() if cell and name not in COLUMNS)
    one = Decision(None, *span, choice, note, own_cells=own)
    if choice in ON_A_FINDING and not _names_a_finding(one):
        raise CellError(
            f"to {choice} a finding, start the note with its kind, as in [icing] or "
            "[degraded, 2.5 % low, found from 2024-03-31 14:50]."
        )
    return [replace(one, sensor=name) for name in _sensors_in(as_typed(cells["sensor"]), sensors)]


def _names_a_finding(one: Decision) -> bool:
    try:
        return bool(one.finding and one.found[0] < one.found[1])
    except ValueError:
        return False


def _sensors_in(cell: str, sensors: Sequence[str]) -> list[str | None]:
    """The longest names first, since a name may itself hold a plus."""
    if named := next(_named(cell, sensors), None):
        return [named]
    if cell.lower() in ("", "all"):
        return [None]
    for plus in reversed(list(re.finditer(r"\+(?=\s*\S)", cell))):
        if named := next(_named(cell[: plus.start()].strip(), sensors), None):
            return [named, *_sensors_in(cell[plus.end() :].strip(), sensors)]
    hint = did_you_mean(cell, list(sensors)) if sensors else "It has no measurements yet."
    raise CellError(f"the site has no sensor {quoted(cell)}. {hint}")


def _brightwind_line(clock: Clock, sensors: Sequence[str], cells: Cells) -> list[Decision]:
    """A name stands for all that start with it, as in brightwind; but T1 is not T10."""
    name, span = as_typed(cells["sensor"]), _logged_span(clock, cells["start"], cells["stop"])
    if not name:
        raise CellError("the sensor is blank. Write All for all.")
    exact = list(_named(name, sensors))
    starts = re.compile(re.escape(name) + (r"(?!\d)" if exact and name[-1].isdigit() else ""))
    named: list[str | None] = [one for one in sensors if one in exact or starts.match(one)]
    if name == "All" or (name.lower() == "all" and not named):
        named = [None]
    if not named:
        raise _NoSensorError(name)
    return [Decision(one, *span, "exclude", as_typed(cells.get("reason", ""))) for one in named]


def _windographer_line(clock: Clock, sensors: Sequence[str], cells: Cells) -> list[Decision]:
    """Only a mean's line counts: the sensor's other statistics go with it."""
    span, flag = (
        _logged_span(clock, cells["starttime"], cells["endtime"]),
        cells.get("flagname", ""),
    )
    name = as_typed(cells["datacolumn"])
    named = list(_named(name, sensors))
    if not named and not name.startswith(tuple(sensors)):
        raise _NoSensorError(name)
    return [
        Decision(one, *span, "exclude", as_typed(flag)) for one in named if flag != "Synthesized"
    ]


def _logged_span(clock: Clock, start: str, end: str) -> tuple[np.datetime64, np.datetime64]:
    """As brightwind does, it drops a zone and takes the time as the raw files show it."""
    return _span(clock, _ZONE.sub(r"\1", start), _ZONE.sub(r"\1", end))


def _span(clock: Clock, start: str, end: str) -> tuple[np.datetime64, np.datetime64]:
    first = clock.time(start) if start else _LONG_AGO
    after = min(clock.time(end), FOREVER) if end else FOREVER
    if after <= first:
        raise CellError("the end must be later than the start: it is the first time not covered.")
    return first, after


def _named(name: str, sensors: Sequence[str]) -> Iterator[str]:
    """The sensor of this name; else the only one that differs in case, spacing or a unit."""
    if name in sensors:
        yield name
    elif len(alike := [one for one in sensors if _key(one) == _key(name)]) == 1 and name:
        yield alike[0]


def _key(name: str) -> str:
    # A spreadsheet turns turbine 007 into 7.
    return fold(_UNIT.sub("", name)).lstrip("0")
