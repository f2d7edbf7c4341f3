"""Split one line, and tell what its cells look like."""

import csv
import re

# In order of trust: a comma may be a decimal mark, and a space part of a time stamp.
DELIMITERS = ("\t", ";", "|", ",", " ")
BLANKS = ("", "-", "--", "---", "?", "nan", "na", "n/a", "#n/a", "null", "none", "nat", "nil")

_NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.I)
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d")
_WORD = re.compile(r"\S+(?:\s+[AP]M\b)?", re.I)
# A preamble's "Height: 80" or "slope=0.046", however many numbers it holds.
LABELLED = r'"?[A-Za-z][^\d,;|\t:="]{0,60}(?:[A-Za-z_\d]*=|:["\s,;])'


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = _WORD.findall(line) if delimiter == " " else line.split(delimiter)
        return list(map(str.strip, cells))
    try:
        text = line.strip() if delimiter == " " else line
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_time_of_day(cell: str) -> bool:
    return _TIME_OF_DAY.match(cell) is not None


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS
