"""Decide from a column's first days, in however many files they lie, whether it is misnamed.

Each day has a mark: LIKE what the name says, UNCLEAR, or the letter of a contradiction.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

LIKE, UNCLEAR = "+", "."
DECIDING_DAYS = 30
# Leaving a column out can bring in another, which is then ruled on in its turn.
MAX_ROUNDS = 4


class Check(NamedTuple):
    """A column's first days in one file, counted from 1970, and the ruling that was applied."""

    days: tuple[int, ...]
    marks: str
    ruling: str = ""


# Both by the column's folded name. A ruling is a contradiction, or empty where the column stays.
Checks = Mapping[str, Check]
Rulings = Mapping[str, str]


def common_mark(marks: Iterable[str]) -> str:
    """Of several turbines, or several files, on one day. A contradiction needs most of them."""
    counts = Counter(marks)
    against = _contradictions(counts)
    if against.total() > counts.total() / 2:
        return _commonest(against)
    return LIKE if counts[LIKE] > max(against.total(), counts.total() / 3) else UNCLEAR


def ruling_of(marks: str) -> str:
    """A column that began as what its name says stays that, whatever befalls the sensor."""
    counts = Counter(marks)
    against = _contradictions(counts)
    if marks.lstrip(UNCLEAR).startswith(LIKE):
        return ""
    return _commonest(against) if against.total() > max(3 * counts[LIKE], counts[UNCLEAR]) else ""


def pooled(files: Iterable[Checks]) -> dict[str, Check]:
    marks: dict[str, dict[int, str]] = defaultdict(lambda: defaultdict(str))
    applied = {}
    for checks in files:
        for column, check in checks.items():
            applied[column], by_day = check.ruling, marks[column]
            for day, mark in zip(check.days, check.marks, strict=True):
                by_day[day] += mark
    found = {}
    for column, by_day in marks.items():
        days = tuple(sorted(by_day)[:DECIDING_DAYS])
        common = (
            one if len(one) == 1 else common_mark(one) for one in map(by_day.__getitem__, days)
        )
        found[column] = Check(days, "".join(common), applied[column])
    return found


def rule(files: Iterable[Checks]) -> dict[str, str]:
    return {column: ruling_of(check.marks) for column, check in pooled(files).items()}


def follows(checks: Checks, rulings: Rulings) -> bool:
    """Whether a file was read as these rulings would have it."""
    return all(rulings.get(column, one.ruling) == one.ruling for column, one in checks.items())


def _contradictions(counts: Counter[str]) -> Counter[str]:
    return Counter({mark: count for mark, count in counts.items() if mark not in (LIKE, UNCLEAR)})


def _commonest(counts: Counter[str]) -> str:
    return max(sorted(counts), key=counts.__getitem__)
