"""What the page may ask. Its times are milliseconds since 1970, on the logger's clock."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, Field

from anemo_pipeline.decisions.decision import FOREVER, Choice, Decision, Span
from anemo_pipeline.errors import AnemoError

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


class _Noted(Stretch):
    """`sensor` is None for all."""

    sensor: str | None = None
    note: Annotated[str, AfterValidator(str.strip)] = ""


class Line(_Noted):
    """A line of the review file."""

    decision: Choice

    @classmethod
    def of(cls, one: Decision) -> "Line":
        return cls.model_validate(vars(one) | {"start": as_ms(one.start), "end": as_ms(one.end)})

    def as_decision(self) -> Decision:
        return Decision(self.sensor, *self.span, self.decision, self.note)


class Finding(Stretch):
    """As the queue lists it. Ice or an event may concern several sensors at once."""

    sensors: list[str | None]
    kind: str
    loss_pct: float | None = None


class Intent(_Noted):
    """Its own stretch is the one that the analyst has chosen."""

    site: str
    action: Action = "exclude"
    finding: Finding | None = None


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
