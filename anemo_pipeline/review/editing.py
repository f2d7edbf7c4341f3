"""Add lines to a review file and take them out, leaving every other line as it was written."""

import csv
import io
import re
import shutil
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from filelock import FileLock

from anemo_pipeline.decisions.decision import FOREVER, Decision
from anemo_pipeline.decisions.reading import COLUMNS, read_review_file, review_sheet
from anemo_pipeline.decisions.sheet import Sheet, encoding_of
from anemo_pipeline.decisions.site import review_bytes, review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.spreadsheet import as_inert_cell
from anemo_pipeline.store.atomic import replacing
from anemo_pipeline.store.folder import DataFolder

_HEADER = f"{','.join(COLUMNS)}\n".encode()


class _EditedMeanwhileError(Exception):
    pass


def change(
    folder: DataFolder,
    site: str,
    add: Sequence[Decision],
    remove: Sequence[Decision],
    sensors: Sequence[str],
    day_first: bool | None,
) -> list[Decision]:
    """Applied to the file as it is now, so that no other change is lost. Returns those removed."""
    name = review_name(site)
    # A link into the user's own repository stays a link.
    path = (folder.root / name).resolve()
    with FileLock(folder.store / "locks" / "review.lock"):
        while True:
            before = review_bytes(path)
            content = before if review_sheet(before, name) else _HEADER
            listed = list(read_review_file(content, name, sensors, day_first).listed)
            gone = _matches(listed, remove)
            try:
                with replacing(path) as temporary:
                    temporary.write_bytes(_edited(content, name, add, {one.line for one in gone}))
                    if before:
                        shutil.copymode(path, temporary)
                    # An editor takes no lock.
                    if review_bytes(path) != before:
                        raise _EditedMeanwhileError
            except _EditedMeanwhileError:
                continue
            except OSError as error:
                raise AnemoError(
                    f"{name} cannot be written ({error.strerror}). Close it in other programs."
                ) from error
            return gone


def spelt(time: np.datetime64) -> str:
    return "" if time == FOREVER else str(time).replace("T", " ").removesuffix(":00")


def _matches(listed: list[Decision], wanted: Sequence[Decision]) -> list[Decision]:
    """By what they say: lines may have moved, or been respelt by a spreadsheet."""
    found = []
    for one in wanted:
        same = [old for old in listed if replace(one, file=old.file, line=old.line) == old]
        if same:
            found.append(same[-1])
            listed.remove(same[-1])
    return found


def _edited(content: bytes, name: str, add: Sequence[Decision], drop: set[int]) -> bytes:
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
    text = "".join(lines) + "".join(_written(sheet, one) + line_end for one in add)
    encoding = encoding_of(content)
    # Without the mark, Excel takes UTF-8 for a code page.
    if not text.isascii() and encoding in ("utf-8", "cp1252"):
        encoding = "utf-8-sig"
    return text.encode(encoding, "replace")


def _written(sheet: Sheet, one: Decision) -> str:
    values = one.sensor or "", spelt(one.start), spelt(one.end), one.decision, one.note
    cells = dict(zip(COLUMNS, map(as_inert_cell, values), strict=True))
    text = io.StringIO()
    # With its own line end, since it quotes only the line breaks that are part of that.
    csv.writer(text, delimiter=sheet.delimiter).writerow(cells.get(c, "") for c in sheet.columns)
    return text.getvalue().removesuffix("\r\n")
