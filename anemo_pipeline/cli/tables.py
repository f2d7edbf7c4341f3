"""Print rows as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from anemo_pipeline.spreadsheet import as_inert_cell


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]


def print_rows(
    columns: Sequence[str], rows: Sequence[Sequence[Any]], form: Format = Format.TABLE
) -> None:
    if form is Format.JSON:
        records = [dict(zip(columns, map(_finite, row), strict=True)) for row in rows]
        print(json.dumps(records, default=str, ensure_ascii=False, indent=1))
    elif form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([as_inert_cell(value) for value in row] for row in (columns, *rows))
    else:
        headers = (Column(Text(name), overflow="fold") for name in columns)
        table = Table(*headers, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in rows:
            table.add_row(*(Text(_readable(value)) for value in row))
        # A pipe has no width, and folding would split what its reader looks for.
        Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _readable(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    text = "" if value is None else str(value)
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
