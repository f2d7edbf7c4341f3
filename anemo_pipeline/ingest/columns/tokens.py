"""Cut a column's name into numbers and known words, with or without spaces between them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.units import find_unit

_PIECES = {
    *words.KIND_WORDS,
    *words.STATISTIC_WORDS,
    *words.FILLERS,
    *words.COUNTERS,
    *words.DERIVED,
    *words.FOREIGN,
    *words.YAW,
    *("mph", "kmh", "knots", "relative", "rel"),
}
# Long enough to be trusted within a word that is not known.
_LONG_PIECE = re.compile(
    "|".join(
        sorted((p for p in _PIECES if len(p) > 4 or not p.isascii()), key=lambda p: (-len(p), p))
    )
)
LENGTHS_M = {
    "meters": 1,
    "metres": 1,
    "meter": 1,
    "metre": 1,
    "feet": 0.3048,
    "ft": 0.3048,
    "m": 1,
    "米": 1,
    "м": 1,
}
_TOKEN = re.compile(r"\d+(?:[.,]\d+)?|[^\W\d_]+")
_CAMEL = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


@dataclass(frozen=True)
class Token:
    text: str
    start: int
    end: int

    @property
    def number(self) -> float | None:
        return float(self.text.replace(",", ".")) if self.text[0].isdecimal() else None


def lowered(text: str) -> str:
    """Letter for letter, so that positions stay the same."""
    return "".join(unicodedata.normalize("NFD", letter)[0].lower()[0] for letter in text)


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    for run in _TOKEN.finditer(text):
        start = run.start()
        gap = text[tokens[-1].end : start] if tokens and tokens[-1].number is not None else None
        for piece in [run[0]] if run[0][0].isdecimal() else _pieces(run[0], gap):
            tokens.append(Token(lowered(piece), start, start + len(piece)))
            start += len(piece)
    return tokens


def _pieces(run: str, gap_after_number: str | None) -> tuple[str, ...]:
    """Cut a run of letters, such as "mNStd", into known words."""
    lower = lowered(run)
    # "80mS" is a height and a boom, and "80_ms" a unit.
    is_unit = lower == "mps" or (lower in ("ms", "mw") and gap_after_number not in ("", " "))
    is_word = not lower.startswith(("mw", "mm")) and _known(lower)
    if gap_after_number is not None and not is_unit and not is_word:
        for length in LENGTHS_M:
            rest = lower.removeprefix(length)
            if rest != lower and (not rest or _known(rest) or len(rest) == 1):
                return (length, *(_known(rest) or rest))
    if known := _known(lower):
        return known
    if lower[0] in words.KIND_LETTERS and lower[1:] in words.STATISTIC_WORDS and len(lower) > 3:
        return lower[0], lower[1:]
    humps = _CAMEL.findall(run)
    if len(humps) > 1 and "".join(humps) == run and not find_unit(run):
        return tuple(piece for hump in humps for piece in _pieces(hump, None))
    return tuple(filter(None, re.split(f"({_LONG_PIECE.pattern})", lower)))


@lru_cache(maxsize=65_536)
def _known(letters: str, boom_allowed: bool = True) -> tuple[str, ...]:
    """The fewest known words that spell the letters, with one boom at most; empty if none do."""
    if letters in _PIECES or (boom_allowed and letters in words.BOOMS):
        return (letters,)
    ways = []
    for cut in range(min(len(letters) - 1, 16), 0, -1):
        first = letters[:cut]
        if first in _PIECES or (boom_allowed and first in words.BOOMS):
            rest = _known(letters[cut:], boom_allowed and first in _PIECES)
            ways += [(first, *rest)] if rest else []
    # Short pieces spell too much by chance: "news" is not "ne" and "ws".
    ways = [way for way in ways if max(map(len, way)) > 2 or way[-1] == "sd" or way[0] == "ws"]
    return min(ways, key=len, default=())
