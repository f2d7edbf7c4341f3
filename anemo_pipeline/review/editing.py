"""Add lines to a review file and take them out, leaving every other line as it was written."""

import csv
import io
import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from filelock import FileLock

from anemo_pipeline.decisions.decision import Decisions, spelt
from anemo_pipeline.decisions.reading import COLUMNS, SENSORS_JOINED_BY, review_sheet
from anemo_pipeline.decisions.sheet import Sheet, encoding_of
from anemo_pipeline.decisions.site import review_bytes, review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.review.requests import Change, Line, as_lines
from anemo_pipeline.spreadsheet import as_inert_cell
from anemo_pipeline.store.atomic import replacing
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.review_files import keep_version

_HEADER = f"{','.join(COLUMNS)}\n".encode()


class _EditedMeanwhileError(Exception):
    pass


def change(
    folder: DataFolder,
    site: str,
    read: Callable[[bytes], Decisions],
    plan: Callable[[Decisions], Change],
) -> Change:
    """Planned on the file as it is now, and made wholly or not at all. Returns its undoing."""
    name = review_name(site)
    # A link into the user's own repository stays a link.
    path = (folder.root / name).resolve()
    with FileLock(folder.store / "locks" / "review.lock"):
        while True:
            before = review_bytes(folder.root / name)
            decided = read(before)
            planned = plan(decided)
            content = before if review_sheet(before, name) else _HEADER
            after = _edited(content, name, planned.add, _numbers(decided, name, planned.remove))
            if len(read(after).wrong) > len(decided.wrong):
                raise AnemoError(
                    f"Only this line shows the order of day and month in {name}. "
                    "Write the file's dates as 2024-03-31 first."
                )
            try:
                keep_version(folder, site, before)
                with replacing(path) as temporary:
                    temporary.write_bytes(after)
                    if before:
                        shutil.copymode(path, temporary)
                    # An editor takes no lock.
                    if review_bytes(path) != before:
                        raise _EditedMeanwhileError
            except _EditedMeanwhileError:
                continue
            except OSError as error:
                raise AnemoError(
                    f"{error.filename or name} cannot be written ({error.strerror}). "
                    "Close it in other programs."
                ) from error
            # The decision is saved, and the next run keeps this version if it cannot be now.
            with suppress(OSError):
                keep_version(folder, site, after)
            return Change(site=site, add=planned.remove, remove=planned.add)


def _numbers(decided: Decisions, name: str, wanted: Sequence[Line]) -> set[int]:
    """By what they say: lines may have moved, or been respelt by a spreadsheet."""
    own = [one for one in decided.listed if one.file == name]
    lines = dict(zip(dict.fromkeys(one.line for one in own), as_lines(own), strict=True))
    numbers: set[int] = set()
    for line in wanted:
        same = [number for number in lines.keys() - numbers if lines[number] == line]
        if not same:
            raise AnemoError("Its line was changed meanwhile, in another tab or in the file.")
        numbers.add(max(same))
    return numbers


def _edited(content: bytes, name: str, add: Sequence[Line], drop: set[int]) -> bytes:
    """New lines take the place of the first that is dropped."""
    sheet = review_sheet(content, name)
    assert sheet
    dropped = {n for row in sheet.rows if row.numbers[0] in drop for n in row.numbers}
    lines = [line for number, line in enumerate(sheet.lines, 1) if number not in dropped]
    line_end = "\r\n" if "\r" in lines[0] else "\n"
    if "note" not in sheet.columns:
        header = lines[sheet.header_line - 1].rstrip("\r\n")
        lines[sheet.header_line - 1] = f"{header}{sheet.delimiter}note{line_end}"
        sheet = replace(sheet, columns=[*sheet.columns, "note"])
    if not re.search(r"[\r\n]\Z", lines[-1]):
        lines[-1] += line_end
    place = min(drop) - 1 if drop else len(lines)
    lines[place:place] = [_written(sheet, one) + line_end for one in add]
    text = "".join(lines)
    encoding = encoding_of(content)
    # Without the mark, Excel takes UTF-8 for a code page.
    if not text.isascii() and encoding in ("utf-8", "cp1252"):
        encoding = "utf-8-sig"
    return text.encode(encoding, "replace")


def _written(sheet: Sheet, line: Line) -> str:
    sensors = SENSORS_JOINED_BY.join(filter(None, line.sensors))
    values = sensors, *map(spelt, line.span), line.decision, line.note
    cells = line.own_cells | dict(zip(COLUMNS, map(as_inert_cell, values), strict=True))
    text = io.StringIO()
    # With its own line end, since it quotes only the line breaks that are part of that.
    csv.writer(text, delimiter=sheet.delimiter).writerow(cells.get(c, "") for c in sheet.keys)
    return text.getvalue().removesuffix("\r\n")
