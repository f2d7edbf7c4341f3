"""Read a column's meaning from its name, whatever the letter case and spacing."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.units import Unit, find_unit
from anemo_pipeline.record import Kind, Statistic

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
_LENGTHS_M = {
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
_BRACKETS = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_LOOSE_UNIT = re.compile(
    r"(?<![a-z])(k?m|cm|ft)\s?[/_]\s?(s|h|hr)(ec)?\b|°\s?[cfk]?\b|°|%(rh)?", re.I
)
_TOKEN = re.compile(r"\d+(?:[.,]\d+)?|[^\W\d_]+")
_CAMEL = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_WIND_VECTOR = re.compile(r"_(s|d1|(sd)1)_wvt$", re.I)
_MAX_LETTERS = 200


@dataclass(frozen=True)
class Name:
    """`key` is the same for each statistic of one sensor. `label` is what no known word explains.

    `number` is one that would be the height, were it followed by a unit.
    """

    bare: str
    kind: Kind | None
    statistic: Statistic | None
    unit: Unit | None
    height_m: float | None
    number: float | None
    boom: str | None
    key: tuple[str, ...]
    tokens: frozenset[str]
    label: str


@dataclass(frozen=True)
class _Token:
    text: str
    start: int
    end: int

    @property
    def number(self) -> float | None:
        return float(self.text.replace(",", ".")) if self.text[0].isdecimal() else None


@lru_cache(maxsize=65_536)
def fold(name: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, _lower(unicodedata.normalize("NFKC", name))))


def stated_height_m(text: str) -> float | None:
    """The metres in a text such as "80 m" or "262ft"."""
    match = re.fullmatch(r"(\d{1,4}(?:[.,]\d+)?)\s*(\w+)", text.strip().lower())
    if match is None or match[2] not in _LENGTHS_M:
        return None
    return round(float(match[1].replace(",", ".")) * _LENGTHS_M[match[2]], 2) or None


@lru_cache(maxsize=65_536)
def read_name(name: str) -> Name:
    bare, unit = _without_bracketed_unit(unicodedata.normalize("NFKC", name[:_MAX_LETTERS]))
    if fold(bare) in words.STANDARD_SIGNALS:
        return replace(read_name(words.STANDARD_SIGNALS[fold(bare)]), bare=bare, unit=unit)
    text = _WIND_VECTOR.sub(r"_\2", bare)
    for loose in _LOOSE_UNIT.finditer(text):
        # In "80 m_S" the letters are a height and a boom.
        if "_" not in loose[0] or not re.search(r"\d[ _]?$", text[: loose.start()]):
            unit = unit or find_unit(loose[0])
            text = text.replace(loose[0], " " * len(loose[0]), 1)
    all_tokens = _tokens(text)
    height_m, tokens = _take_height(all_tokens)
    kind, kind_letter = _kind(tokens, unit)
    unit, tokens = _take_unit(tokens, kind, unit)
    statistic, tokens = _take_statistic(tokens)
    texts = [token.text for token in tokens]
    if kind is None and unit and unit.symbol in ("m/s", "mph", "km/h", "knots", "C", "F"):
        kind = unit.kinds[0] if texts else None
    if kind is None and unit and unit.symbol == "%" and "%rh" in name.lower():
        kind = "hygrometer"
    if kind is None and [text for text in texts if text.isalpha()] == ["wind"]:
        kind = "anemometer"
    rest = [
        token
        for token in tokens
        if token != kind_letter
        and token.text not in words.KIND_WORDS
        and token.text not in words.FILLERS
    ]
    return Name(
        bare=bare if bare != name and unit else name,
        kind=kind,
        statistic=statistic,
        unit=unit,
        height_m=height_m,
        number=_bare_number(tokens),
        boom=next((words.BOOMS[t.text] for t in reversed(rest) if t.text in words.BOOMS), None),
        key=tuple(sorted(text for text in texts if text not in ("standard", "wind"))),
        tokens=frozenset(token.text for token in all_tokens),
        label=text[rest[0].start : rest[-1].end] if rest else "",
    )


def _lower(text: str) -> str:
    """Letter for letter, so that positions stay the same."""
    return "".join(unicodedata.normalize("NFD", letter)[0].lower()[0] for letter in text)


def _without_bracketed_unit(name: str) -> tuple[str, Unit | None]:
    found = None
    for brackets in _BRACKETS.finditer(name):
        unit = find_unit(brackets[1])
        # "(W)" after a speed is its boom.
        if unit and not (len(brackets[1]) == 1 and _is_boom_of(name, brackets[1])):
            name, found = name.replace(brackets[0], "", 1), found or unit
    return name.strip(), found


def _is_boom_of(name: str, letter: str) -> bool:
    return letter.lower() in words.BOOMS and _kind(_tokens(name), None)[0] in ("anemometer", "vane")


def _tokens(text: str) -> list[_Token]:
    tokens: list[_Token] = []
    for run in _TOKEN.finditer(text):
        start = run.start()
        gap = text[tokens[-1].end : start] if tokens and tokens[-1].number is not None else None
        for piece in [run[0]] if run[0][0].isdecimal() else _pieces(run[0], gap):
            tokens.append(_Token(_lower(piece), start, start + len(piece)))
            start += len(piece)
    return tokens


def _pieces(run: str, gap_after_number: str | None) -> tuple[str, ...]:
    """Cut a run of letters, such as "mNStd", into known words."""
    lower = _lower(run)
    # "80mS" is a height and a boom, and "80_ms" a unit.
    is_unit = lower == "mps" or (lower in ("ms", "mw") and gap_after_number not in ("", " "))
    is_word = not lower.startswith(("mw", "mm")) and _known(lower)
    if gap_after_number is not None and not is_unit and not is_word:
        for length in _LENGTHS_M:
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


def _take_height(tokens: list[_Token]) -> tuple[float | None, list[_Token]]:
    for place, token in enumerate(tokens[:-1]):
        if token.number is not None and tokens[place + 1].text in _LENGTHS_M:
            height_m = stated_height_m(token.text + tokens[place + 1].text)
            return height_m, tokens[: place + 1] + tokens[place + 2 :]
    return None, tokens


def _kind(tokens: list[_Token], unit: Unit | None) -> tuple[Kind | None, _Token | None]:
    """The kind, and the token that gave it if that is a single letter."""
    texts = {token.text for token in tokens}
    kinds = [kind for word, kind in words.KIND_WORDS.items() if word in texts]
    if {"blade", "angle"} <= texts:
        kinds.insert(0, "pitch")
    if kinds:
        return next((kind for kind in kinds if unit and kind in unit.kinds), kinds[0]), None
    letters = [token for token in tokens if token.text in words.KIND_LETTERS]
    # In "T01_P" the first letter is part of a turbine's name.
    numbered = {a for a, b in pairwise(tokens) if b.number is not None}
    for token in sorted(letters, key=numbered.__contains__):
        kind = words.KIND_LETTERS[token.text]
        if (token == tokens[0] or token not in numbered) and (not unit or kind in unit.kinds):
            return kind, token
    return None, None


def _take_unit(
    tokens: list[_Token], kind: Kind | None, unit: Unit | None
) -> tuple[Unit | None, list[_Token]]:
    kept = tokens[:1]
    for token in tokens[1:]:
        found = find_unit(token.text) if token.number is None else None
        last_of_unknown = (
            kind is None and token == tokens[-1] and tokens[-2].text in words.STATISTIC_WORDS
        )
        plain = (
            len(token.text) > 1 and token.text not in ("mw", "mm") and kind in (None, "anemometer")
        )
        if found and (kind in found.kinds or last_of_unknown or plain):
            unit = unit or found
        elif not (kind == "thermometer" and token.text == "deg"):
            kept.append(token)
    if unit is None and any(token.text == "airtf" for token in tokens):
        unit = find_unit("F")
    return unit, kept


def _take_statistic(tokens: list[_Token]) -> tuple[Statistic | None, list[_Token]]:
    found = [token for token in tokens if token.text in words.STATISTIC_WORDS]
    dropped = set(found)
    for before, token in pairwise(tokens):
        # The "10min" of "ws_10min_avg" is the interval.
        if token.text == "min" and before.text in ("1", "10") and len(found) > 1:
            found.remove(token)
            dropped.add(before)
    named = {words.STATISTIC_WORDS[token.text] for token in found}
    statistic = next((one for one in words.STATISTIC_WORDS.values() if one in named), None)
    return statistic, [token for token in tokens if token not in dropped]


def _bare_number(tokens: list[_Token]) -> float | None:
    numbers = [
        token.number if token.text[0] != "0" or len(token.text) > 2 else 0.0
        for before, token in zip([None, *tokens], tokens, strict=False)
        if token.number is not None and not (before and before.text in words.COUNTERS)
    ]
    return next(
        (one for one in numbers if one and 10 <= one <= 300), numbers[0] if numbers else None
    )
