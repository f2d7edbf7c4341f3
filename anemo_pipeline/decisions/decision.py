"""One decision, and the stretches that a site's decisions cover together."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from anemo_pipeline.methods.evidence import EpisodeKind, EventKind
from anemo_pipeline.record import Record
from anemo_pipeline.spans import FOREVER, Span, Spans

Choice = Literal["exclude", "keep", "confirm", "dismiss"]
ON_A_FINDING = ("confirm", "dismiss")
EPISODE_KINDS = get_args(EpisodeKind)

# The reason that `flags` gives for the analyst's rows.
EXCLUDED = "excluded"
_KINDS = "|".join((*EPISODE_KINDS, *get_args(EventKind)))
_TIME = r"\d{4}-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?"
_TAG = re.compile(
    rf"\[({_KINDS})(?:,\s*(\d+(?:\.\d+)?)\s*%\s*(low|high))?"
    rf"(?:,\s*found from ({_TIME})(?: to ({_TIME}))?)?\]\s*"
)


@dataclass(frozen=True)
class Decision:
    """A line, for one of its sensors: None is all. `end` is exclusive, and FOREVER if left blank.

    A note that starts with a tag, such as "[degraded, 2.5 % low]", ties it to that finding.
    `own_cells` are those in the analyst's own columns, each after its column's name.
    """

    sensor: str | None
    start: np.datetime64
    end: np.datetime64
    decision: Choice
    note: str = ""
    file: str = ""
    line: int = 0
    own_cells: tuple[tuple[str, str], ...] = ()

    @property
    def span(self) -> Span:
        return self.start, self.end

    @property
    def finding(self) -> str | None:
        return tag[1] if (tag := _TAG.match(self.note)) else None

    @property
    def loss_pct(self) -> float:
        tag = _TAG.match(self.note)
        return float(tag[2]) * (1 if tag[3] == "low" else -1) if tag and tag[2] else np.nan

    @property
    def found(self) -> Span:
        """The finding's ends as Anemo gave them. A confirmation has them in its tag."""
        tag = _TAG.match(self.note)
        if not (tag and tag[4] and self.decision == "confirm"):
            return self.span
        return np.datetime64(tag[4], "s"), np.datetime64(tag[5], "s") if tag[5] else FOREVER

    @property
    def remark(self) -> str:
        """The note without its tag."""
        return self.note[tag.end() :] if (tag := _TAG.match(self.note)) else self.note

    @property
    def cut_off(self) -> list[Span]:
        """The parts of the finding that the analyst's ends leave out."""
        return Spans([self.span]).outside(*self.found)

    @property
    def excluded(self) -> list[Span]:
        """Of an event, only the rows added to it: a blanked event could not be corrected."""
        if self.decision == "confirm" and self.finding not in EPISODE_KINDS:
            return Spans([self.found]).outside(*self.span)
        return [self.span] if self.decision in ("exclude", "confirm") else []


@dataclass(frozen=True)
class WrongLine:
    """A line that is not applied. `line` is None for lines that concern no sensor of Anemo's."""

    file: str
    line: int | None
    problem: str


def tagged(note: str, kind: str, loss_pct: float | None = None, found: Span | None = None) -> str:
    size = f", {abs(loss_pct):.1f} % {'high' if loss_pct < 0 else 'low'}" if loss_pct else ""
    ends = f", found from {' to '.join(filter(None, map(spelt, found)))}" if found else ""
    return f"[{kind}{size}{ends}] {note}".strip()


def spelt(time: np.datetime64) -> str:
    return "" if time == FOREVER else str(time).replace("T", " ").removesuffix(":00")


@dataclass(frozen=True)
class Decisions:
    """A site's. They concern its continuous record: PHM-layout files share no clock."""

    listed: tuple[Decision, ...] = ()
    wrong: tuple[WrongLine, ...] = ()

    def excluded(self, sensor: str | None) -> Spans:
        """For None, where all sensors are."""
        return self._excluded.get(sensor) or self._excluded[None]

    def kept(self, sensor: str | None) -> Spans:
        """Where none of Anemo's own flags holds."""
        return self._kept.get(sensor) or self._kept[None]

    def exclusions_within(self, start: np.datetime64, end: np.datetime64) -> dict[str, list[Span]]:
        """All that decides which values of a stretch are blanked, by sensor; "" is for all."""
        found = {name: spans.within(start, end) for name, spans in self._excluded.items()}
        return {
            name or "": spans
            for name, spans in found.items()
            if spans != (found[None] if name else [])
        }

    def blanked(self, record: Record, only_whole_site: bool = False) -> Record:
        """The same record where nothing of it is excluded.

        Even with `only_whole_site`, an excluded thermometer is blank: it must not decide about ice.
        """
        spared = ("anemometer", "vane", "power", "pitch", "rotor") if only_whole_site else ()
        masks = {
            one.name: self.excluded(None if one.kind in spared else one.name).hold(record.times)
            for one in (record.sensors if self.listed else ())
        }
        if not any(mask.any() for mask in masks.values()):
            return record
        channels = {
            key: np.where(masks[key[0]], np.nan, values) for key, values in record.channels.items()
        }
        return replace(record, channels=channels)

    @cached_property
    def _excluded(self) -> dict[str | None, Spans]:
        return _by_sensor((one.sensor, span) for one in self.listed for span in one.excluded)

    @cached_property
    def _kept(self) -> dict[str | None, Spans]:
        kept = (one for one in self.listed if one.decision == "keep" and not one.finding)
        return _by_sensor((one.sensor, one.span) for one in kept)


def _by_sensor(stretches: Iterable[tuple[str | None, Span]]) -> dict[str | None, Spans]:
    spans: dict[str | None, list[Span]] = defaultdict(list, {None: []})
    for sensor, span in stretches:
        spans[sensor].append(span)
    return {name: Spans([*spans[name], *spans[None]]) for name in sorted(spans, key=str)}


NO_DECISIONS = Decisions()
