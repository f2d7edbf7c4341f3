"""Read a column's meaning from its name, whatever the letter case and spacing."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.tags import in_plain_words
from anemo_pipeline.ingest.columns.tokens import LENGTHS_M, Token, lowered, tokenize
from anemo_pipeline.ingest.units import Unit, find_unit
from anemo_pipeline.record import Kind, Statistic

_BRACKETS = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_LOOSE_UNIT = re.compile(
    r"(?<![a-z])([kcm]?m|ft|miles|(kilo)?met(er|re)s)(\s?[/_]\s?|[ _]per[ _]| (?=[sh]\^?-1))"
    r"(s|sec|second|h|hr|hour)(\^?-1)?(?![a-z\d])|°\s?[cfk]?\b|°|%(rh)?"
    r"|(?<![a-z])deg_[cf]$",
    re.I,
)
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

    @cached_property
    def subject(self) -> frozenset[str | float]:
        """The words and numbers that tell one sensor from another of its kind."""
        told = (
            float(text.replace(",", ".")) if text[0].isdecimal() else text
            for text in self.key
            if text not in words.KIND_WORDS
        )
        return frozenset(told) - words.FILLERS


@lru_cache(maxsize=65_536)
def fold(name: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, lowered(unicodedata.normalize("NFKC", name))))


def stated_height_m(text: str) -> float | None:
    """The metres in a text such as "80 m" or "262ft"."""
    match = re.fullmatch(r"(\d{1,4}(?:[.,]\d+)?)\s*(\w+)", text.strip().lower())
    if match is None or match[2] not in LENGTHS_M:
        return None
    return round(float(match[1].replace(",", ".")) * LENGTHS_M[match[2]], 2) or None


@lru_cache(maxsize=65_536)
def read_name(name: str) -> Name:
    plain = unicodedata.normalize("NFKC", name[:_MAX_LETTERS].replace("º", "°"))
    bare, unit = _without_bracketed_unit(plain)
    text = in_plain_words(bare)
    for loose in _LOOSE_UNIT.finditer(text):
        # In "80 m_S" the letters are a height and a boom.
        if "_" not in loose[0] or not re.search(r"\d[ _]?$", text[: loose.start()]):
            unit = unit or find_unit(loose[0])
            text = text.replace(loose[0], " " * len(loose[0]), 1)
    all_tokens = tokenize(text)
    height_m, tokens = _take_height(all_tokens)
    kind, kind_letter = _kind(tokens, unit)
    unit, tokens = _take_unit(tokens, kind, unit)
    statistic, tokens = _take_statistic(tokens)
    texts = [token.text for token in tokens]
    if kind is None and unit and unit.symbol in ("m/s", "mph", "km/h", "knots", "C", "F"):
        kind = unit.kinds[0] if texts else None
    if kind is None and unit and unit.symbol == "%" and "%rh" in name.lower():
        kind = "hygrometer"
    kind = kind or words.SOLE_WORDS.get(" ".join(filter(str.isalpha, texts)))
    rest = [
        token
        for token in tokens
        if token != kind_letter
        and token.text not in words.KIND_WORDS
        and token.text not in words.FILLERS
    ]
    return Name(
        bare=bare if bare != plain else name,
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


def _without_bracketed_unit(name: str) -> tuple[str, Unit | None]:
    found = None
    for brackets in _BRACKETS.finditer(name):
        unit = find_unit(brackets[1])
        # "(W)" after a speed is its boom.
        if unit and not (len(brackets[1]) == 1 and _is_boom_of(name, brackets[1])):
            name, found = name.replace(brackets[0], "", 1), found or unit
    return name.strip(), found


def _is_boom_of(name: str, letter: str) -> bool:
    return letter.lower() in words.BOOMS and _kind(tokenize(name), None)[0] in (
        "anemometer",
        "vane",
    )


def _take_height(tokens: list[Token]) -> tuple[float | None, list[Token]]:
    for place, token in enumerate(tokens[:-1]):
        if token.number is not None and tokens[place + 1].text in LENGTHS_M:
            height_m = stated_height_m(token.text + tokens[place + 1].text)
            return height_m, tokens[: place + 1] + tokens[place + 2 :]
    return None, tokens


def _kind(tokens: list[Token], unit: Unit | None) -> tuple[Kind | None, Token | None]:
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
    tokens: list[Token], kind: Kind | None, unit: Unit | None
) -> tuple[Unit | None, list[Token]]:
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


def _take_statistic(tokens: list[Token]) -> tuple[Statistic | None, list[Token]]:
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


def _bare_number(tokens: list[Token]) -> float | None:
    numbers = [
        token.number if token.text[0] != "0" or len(token.text) > 2 else 0.0
        for before, token in zip([None, *tokens], tokens, strict=False)
        if token.number is not None and not (before and before.text in words.COUNTERS)
    ]
    return next(
        (one for one in numbers if one and 10 <= one <= 300), numbers[0] if numbers else None
    )
