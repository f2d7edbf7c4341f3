"""Text with a row of names and rows of cells: CSV, TSV and the like."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from anemo_pipeline.ingest.clock.roles import stated_position
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.columns.vocabulary import VALUE_COLUMN
from anemo_pipeline.ingest.refusals import check_has_measurements, check_not_housekeeping
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.ingest.text.body import Body, Lines
from anemo_pipeline.ingest.text.head import Head, find_head
from anemo_pipeline.ingest.text.sections import split_sections
from anemo_pipeline.ingest.units import find_unit

_MAX_REMARKS = 5_000
_TURBINE = re.compile(
    r'[#\s"]*(?:wind )?(?:turbine|wtg)(?: (?:name|id))?["\s]*[:=,;\t]+["\s]*([^,;\t"]+)', re.I
)
_ABOUT_UNITS = re.compile(r"unit|speed|temperature", re.I)
_CHANNEL = re.compile(r'^\W*channel|"channelnumber"', re.I)
# Windographer gives this in the unit of the speeds.
_CALM = re.compile(r"\W*calm threshold\W+[\d.,]+ ?(\S+?)[\s,;\"]*$", re.I)
_MISSING = re.compile(
    r"[#\s\"]*(?:missing|no.?data|_?fill|invalid)[ _]?(?:data )?(?:values?|code|marker)?"
    r"[\s\"]*[:=,;\t][\s\"]*(-\d+(?:\.\d+)?|([1-9])\2+(?:\.\d+)?)[\s\",;]*$",
    re.I,
)
# Not the unit of a figure, as in "peak of 45 mph".
_UNIT = re.compile(r"(?<![\w/°])(?<!\d )(m/s|mph|km/h|kph|knots|°[CF]|celsius|fahrenheit)\b", re.I)
# Rows often stop short of these, when they are last and blank.
_OPTIONAL = re.compile(r"|comments?|remarks?|notes?|flags?", re.I)


def read(text: bytes, source: Source, first_number: int = 1) -> list[Table]:
    check_not_housekeeping(text, source)
    head = find_head(text, source)
    if head is None or not head.is_dated:
        check_has_measurements(text, source)
    if head is None:
        return []
    first, *later = split_sections(Lines.of(text, source, first_number), head)
    tables = list(_table(first, head, source))
    for lines in later:
        head = find_head(lines.buffer().to_pybytes(), source)
        if head is None:
            raise source.refusal(
                "a new header does not fit the rows below it. Split the file there.",
                int(lines.numbers[0]),
            )
        tables += [
            _continued(one, tables[-1]) if tables else one for one in _table(lines, head, source)
        ]
    return tables


def _continued(table: Table, before: Table) -> Table:
    """Under the same names, as on a new page, what was said earlier holds until it is changed."""
    if [fold(one.name) for one in table.columns] != [fold(one.name) for one in before.columns]:
        return table
    columns = tuple(
        replace(
            old, **{field: value for field, value in vars(new).items() if value and field != "name"}
        )
        for old, new in zip(before.columns, table.columns, strict=True)
    )
    remarks = table.remarks if len(table.remarks) > len(before.remarks) / 2 else before.remarks
    return replace(
        table,
        columns=columns,
        remarks=remarks,
        turbine=table.turbine or before.turbine,
        stamped_at=table.stamped_at or before.stamped_at,
        missing_values=table.missing_values or before.missing_values,
    )


def _table(lines: Lines, head: Head, source: Source) -> Iterator[Table]:
    below = lines[len(head.lines) :]
    delimiter = head.delimiter
    if delimiter == " ":
        below, delimiter = below.tabbed(len(head.first_row) > len(head.columns)), "\t"
    is_row = below.with_values(delimiter)
    others = below.where(~is_row)[:_MAX_REMARKS].texts()
    if others:
        # A head that is repeated may hold numbers too.
        is_row &= ~below.among(head.lines)
    rows = below.where(is_row)
    if not len(rows):
        return
    if not is_row[-1] and rows.numbers[-1] == below.numbers[-1] - 1:
        _note_cut_stamp(rows[-1:].texts()[0], below[-1:], source)
    spare = takewhile(lambda column: _OPTIONAL.fullmatch(column.name), reversed(head.columns))
    # Between spaces a blank cell leaves no trace.
    optional = len(list(spare))
    body = Body.of(
        rows,
        delimiter,
        len(head.columns),
        source,
        optional or (None if head.delimiter == " " else 0),
    )
    preamble = head.lines[: head.header]
    turbines = (match[1].strip() for line in preamble if (match := _TURBINE.match(line)))
    yield Table(
        "delimited text",
        _with_stated_units(head, source),
        body.first_row(),
        body.load,
        body.rows.numbers,
        remarks=(*head.lines, *others),
        turbine=next(turbines, None),
        stamped_at=stated_position("\n".join([*preamble, *head.lines[len(preamble) + 1 :]])),
        missing_values=tuple(float(one[1]) for one in map(_MISSING.match, preamble) if one),
    )


def _note_cut_stamp(row: str, last: Lines, source: Source) -> None:
    """A line that ends within its date has no value by which to know it for a row."""
    (line,) = last.texts()
    if re.match(r'"?\d', line) and line[:3] == row[: min(3, len(line))]:
        place = source.place(int(last.numbers[0]))
        source.note(f"The last row ({place}) is cut short and was left out.")


def _with_stated_units(head: Head, source: Source) -> tuple[Column, ...]:
    """A remark such as "Units: mph" holds for each column that states no unit of its own."""
    remarks = [line for line in head.lines[: head.header] if _ABOUT_UNITS.search(line)]
    # A line such as "Units: m/s" under "Channel: 4" is about that channel alone.
    if any(_CHANNEL.search(line) for line in head.lines):
        remarks = []
    calms = (calm[1] for line in head.lines[:30] if (calm := _CALM.match(line)))
    remarks += [unit for unit in calms if unit != "m/s" and not source.settings.speed_unit]
    cells = zip(head.columns, head.first_row, strict=False)
    remarks += [cell for column, cell in cells if fold(column.name) in ("unit", "units")]
    stated = {unit for line in remarks for unit in map(find_unit, _UNIT.findall(line)) if unit}
    columns = []
    for column in head.columns:
        name = read_name(column.name)
        # The one column of values in a table of signals holds the speeds too.
        kind = "anemometer" if VALUE_COLUMN.fullmatch(fold(column.name)) else name.kind
        units = [unit.symbol for unit in stated if kind in unit.kinds]
        if len(units) == 1 and not (column.unit or name.unit):
            column = replace(column, unit=units[0])
            source.note(f"Took the unit {units[0]} from a remark.")
        columns.append(column)
    return tuple(columns)
