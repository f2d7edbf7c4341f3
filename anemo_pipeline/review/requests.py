"""What the page may ask. Its times are milliseconds since 1970, on the logger's clock."""

from collections.abc import Iterable
from itertools import groupby
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, Field

from anemo_pipeline.decisions.decision import Choice, Decision
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.spans import FOREVER, Span

Action = Literal["confirm", "dismiss", "reopen", "exclude"]
# The years of four digits.
Milliseconds = Annotated[float, Field(ge=-3.06e13, le=2.5337e14)]


def as_ms(time: np.datetime64) -> int | None:
    return None if time == FOREVER else int(time.astype("datetime64[ms]").astype(np.int64))


class Stretch(BaseModel):
    start: Milliseconds
    end: Milliseconds | None = None

    @property
    def span(self) -> Span:
        start = np.datetime64(round(self.start / 1000), "s")
        end = FOREVER if self.end is None else np.datetime64(round(self.end / 1000), "s")
        if end <= start:
            raise AnemoError("The end must be later than the start.")
        return start, end


class Line(Stretch):
    """A line of the review file. A sensor of None is all."""

    sensors: Annotated[list[str | None], Field(min_length=1)]
    decision: Choice
    note: str = ""
    own_cells: dict[str, str] = {}


def as_decisions(lines: Iterable[Line]) -> tuple[Decision, ...]:
    """One for each sensor of each line. Those of one line share its number."""
    return tuple(
        Decision(sensor, *one.span, one.decision, one.note, "", n, tuple(one.own_cells.items()))
        for n, one in enumerate(lines)
        for sensor in one.sensors
    )


def as_lines(decisions: Iterable[Decision]) -> list[Line]:
    """The reverse of `as_decisions`."""
    lines = []
    for _, group in groupby(decisions, lambda one: one.line):
        one, *others = group
        sensors = sorted({one.sensor, *(other.sensor for other in others)}, key=str)
        ends = {"start": as_ms(one.start), "end": as_ms(one.end)}
        said = {"sensors": sensors, "own_cells": dict(one.own_cells)}
        lines.append(Line.model_validate(vars(one) | ends | said))
    return lines


class Queued(BaseModel):
    """A finding as the page listed it, with Anemo's ends and the lines that decide on it."""

    sensors: list[str | None]
    kind: str
    loss_pct: float | None = None
    found: Stretch
    lines: list[Line] = []


class Intent(Stretch):
    """Its own stretch is the one that the analyst has chosen. `sensor` is None for all."""

    site: str
    sensor: str | None = None
    note: Annotated[str, AfterValidator(str.strip)] = ""
    action: Action = "exclude"
    finding: Queued | None = None


class Change(BaseModel):
    site: str
    add: list[Line] = []
    remove: list[Line] = []


class View(Stretch):
    site: str
    sensor: str
    reference: str | None = None


class Listing(BaseModel):
    """`site` narrows the queue. If `version` is still the present one, little is sent."""

    site: str | None = None
    version: str = ""
