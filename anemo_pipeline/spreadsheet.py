"""Keep users' text from running as a formula when a CSV file is opened in a spreadsheet."""

from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_inert_cell(value: Any) -> Any:
    """Put an apostrophe before text that would run. Numbers are left as they are."""
    runs = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if runs else value


def as_typed(cell: str) -> str:
    """The reverse of `as_inert_cell`."""
    return cell[1:] if as_inert_cell(cell[1:]) == cell else cell
