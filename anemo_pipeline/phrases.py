"""Counts and lists, as messages and pages spell them."""

from collections.abc import Sequence
from difflib import get_close_matches


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(names: Sequence[str], shown: int = 10) -> str:
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def did_you_mean(name: str, known: list[str]) -> str:
    return f"Did you mean {get_close_matches(name, known, n=1, cutoff=0)[0]}?"
