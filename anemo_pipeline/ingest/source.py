"""The file being read: where messages about it come from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import PurePosixPath
from typing import Self

from anemo_pipeline.errors import UnreadableFileError
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.hints import InputSettings, ReadHints
from anemo_pipeline.ingest.rulings import Checks, Rulings
from anemo_pipeline.phrases import first_few


class UnknownColumnsError(UnreadableFileError):
    """No column of a table is known as the time, or none as a wind speed."""

    names: tuple[str, ...] = ()


class NoAnemometerError(UnknownColumnsError):
    """A table of other things, which may well share an archive or a workbook with wind data."""


class NotWindError(NoAnemometerError):
    """The values belie every name of a wind speed. The site's other files may say otherwise."""

    checks: Checks


@dataclass(frozen=True, eq=False)
class Source:
    """`name` is the path below raw/. `member` is a sheet, or a file in an archive.

    `notes` and `checks` collect what is found. `rulings` go before the file's own values.
    """

    name: str
    hints: ReadHints
    site_day_first: bool | None = None
    member: str = ""
    notes: list[str] = field(default_factory=list)
    rulings: Rulings = field(default_factory=dict)
    checks: list[Checks] = field(default_factory=list)

    @property
    def settings(self) -> InputSettings:
        return self.hints.settings

    @cached_property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.name, self.member.lstrip("/"))

    @property
    def path_in_site(self) -> str:
        return "/".join(self.path.parts[1:] or self.path.parts)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def where_to_set(self) -> str:
        return f"under [input] in {self._settings_file}"

    def column_setting(self, name: str, fields: str) -> str:
        """A line for site.toml, and where it goes."""
        return f"{toml_value(name)} = {{ {fields} }} under [input.columns] in {self._settings_file}"

    @property
    def _settings_file(self) -> str:
        site, slash, _ = self.name.partition("/")
        return f"{site + slash if slash else ''}site.toml"

    def inside(self, member: str) -> Self:
        return replace(self, member=f"{self.member}/{member}" if self.member else member)

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def place(self, line: int | None = None) -> str:
        """Such as "line 7 of march.csv"."""
        parts = [f"line {line}" if line else "", _printable(self.member)]
        return " of ".join(part for part in parts if part)

    def refusal(
        self,
        cause: str,
        line: int | None = None,
        error: type[UnreadableFileError] = UnreadableFileError,
    ) -> UnreadableFileError:
        place = self.place(line)
        return error(f"{self.name}{', ' if place else ''}{place}: {cause}")

    def place_of(self, names: Sequence[str], chosen: str, setting: str) -> int | None:
        """Where a column that a setting names is. A site's other files may lack it."""
        folded = [fold(name) for name in names]
        if fold(chosen) in folded:
            return folded.index(fold(chosen))
        self.note(f"Has no column {quoted(chosen)}, which {setting} names.")
        return None

    def check_limit(self, count: int, limit: int, things: str) -> None:
        if count > limit:
            raise self.refusal(f"has more than {limit:,} {things}. Split it into smaller files.")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def quoted(text: object) -> str:
    """A user's text, made fit for a one-line message."""
    plain = _printable(str(text)[:61])
    return f'"{plain[:57]}..."' if len(plain) > 60 else f'"{plain}"'


def listed(names: list[str]) -> str:
    return first_few([quoted(name) for name in names], shown=4)


def toml_value(value: object) -> str:
    """JSON spells texts, numbers and lists as TOML does."""
    if isinstance(value, date):
        return value.isoformat()
    text = json.dumps(value, ensure_ascii=False)
    return "".join(one if one.isprintable() else f"\\U{ord(one):08x}" for one in text)
