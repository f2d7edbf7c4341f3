"""One decision, and the stretches that a site's decisions cover together."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from anemo_pipeline.methods.evidence import EpisodeKind, EventKind
from anemo_pipeline.record import DAY, BoolArray, Record, TimeArray

Span = tuple[np.datetime64, np.datetime64]
Choice = Literal["exclude", "keep"]

FOREVER = np.datetime64("9999-01-01", "s")
# The reason that `flags` gives for the analyst's rows.
EXCLUDED = "excluded"
_KINDS = "|".join((*get_args(EpisodeKind), *get_args(EventKind)))
_TAG = re.compile(rf"\[({_KINDS})(?:,\s*(\d+(?:\.\d+)?)\s*%\s*(low|high))?\]\s*")
# An onset moves by less. A fault that begins later is not the one that was dismissed.
_SAME_FINDING = 30 * DAY


@dataclass(frozen=True)
class Decision:
    """`sensor` is None for all. `end` is exclusive, and FOREVER where it was left blank.

    A note that starts with a tag, such as "[degraded, 2.5 % low]", ties it to that finding.
    """

    sensor: str | None
    start: np.datetime64
    end: np.datetime64
    decision: Choice
    note: str = ""
    file: str = ""
    line: int = 0

    @property
    def finding(self) -> str | None:
        return tag[1] if (tag := _TAG.match(self.note)) else None

    @property
    def loss_pct(self) -> float:
        tag = _TAG.match(self.note)
        return float(tag[2]) * (1 if tag[3] == "low" else -1) if tag and tag[2] else np.nan

    @property
    def remark(self) -> str:
        """The note without its tag."""
        return self.note[tag.end() :] if (tag := _TAG.match(self.note)) else self.note


@dataclass(frozen=True)
class WrongLine:
    """A line that is not applied. `line` is None for lines that concern no sensor of Anemo's."""

    file: str
    line: int | None
    problem: str


def tagged(note: str, kind: str, loss_pct: float | None = None) -> str:
    size = f", {abs(loss_pct):.1f} % {'high' if loss_pct < 0 else 'low'}" if loss_pct else ""
    return f"[{kind}{size}] {note}".strip()


class Spans:
    """Stretches of time, in order and apart."""

    def __init__(self, spans: Iterable[Span]) -> None:
        joined: list[Span] = []
        for start, end in sorted(spans):
            if joined and start <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(end, joined[-1][1])
            else:
                joined.append((start, end))
        self._edges = np.array(joined, "datetime64[s]").ravel()

    def hold(self, times: TimeArray) -> BoolArray:
        return np.asarray(np.searchsorted(self._edges, times, "right") % 2 == 1)

    def within(self, start: np.datetime64, end: np.datetime64) -> list[Span]:
        return self._pieces(start, end, 1)

    def outside(self, start: np.datetime64, end: np.datetime64) -> list[Span]:
        return self._pieces(start, end, 0)

    def share_of(self, start: np.datetime64, end: np.datetime64) -> float:
        return sum(float((high - low) / (end - start)) for low, high in self.within(start, end))

    def _pieces(self, start: np.datetime64, end: np.datetime64, inside: int) -> list[Span]:
        first, last = np.searchsorted(self._edges, np.array([start, end]), "right")
        edges = [start, *self._edges[first:last], end]
        places = range((first + inside) % 2, len(edges) - 1, 2)
        return [(edges[n], edges[n + 1]) for n in places if edges[n] < edges[n + 1]]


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
        """The same record where nothing of it is excluded."""
        names = (sensor.name for sensor in record.sensors) if self.listed else ()
        masks = {n: self.excluded(None if only_whole_site else n).hold(record.times) for n in names}
        if not any(mask.any() for mask in masks.values()):
            return record
        channels = {
            key: np.where(masks[key[0]], np.nan, values) for key, values in record.channels.items()
        }
        return replace(record, channels=channels)

    def about(self, choice: Choice, sensor: str | None, kind: str, span: Span) -> list[Decision]:
        """Those that are tagged with this finding."""
        # An event is confirmed by its first row, which may have moved since.
        start = span[0] - (0 if kind in get_args(EpisodeKind) else 3) * DAY
        return [
            one
            for one in self._tagged
            if (one.decision, one.finding) == (choice, kind)
            and one.sensor in (None, sensor)
            and one.start < span[1]
            and start < (one.end if one.end < FOREVER else one.start + _SAME_FINDING)
        ]

    def state(self, sensor: str | None, kind: str, span: Span) -> str:
        """Of a finding: confirmed, dismissed or open. `span` ends with the record at the latest."""
        span = span[0], max(span[1], span[0] + np.timedelta64(1, "s"))
        if self.about("exclude", sensor, kind, span) or self.excluded(sensor).share_of(*span) > 0.5:
            return "confirmed"
        if self.about("keep", sensor, kind, span) or self.kept(sensor).share_of(*span) > 0.5:
            return "dismissed"
        return "open"

    @cached_property
    def _tagged(self) -> list[Decision]:
        return [one for one in self.listed if one.finding]

    @cached_property
    def _excluded(self) -> dict[str | None, Spans]:
        return _by_sensor(one for one in self.listed if one.decision == "exclude")

    @cached_property
    def _kept(self) -> dict[str | None, Spans]:
        return _by_sensor(one for one in self.listed if one.decision == "keep" and not one.finding)


def _by_sensor(decisions: Iterable[Decision]) -> dict[str | None, Spans]:
    spans: dict[str | None, list[Span]] = defaultdict(list, {None: []})
    for one in decisions:
        spans[one.sensor].append((one.start, one.end))
    return {name: Spans([*spans[name], *spans[None]]) for name in sorted(spans, key=str)}


NO_DECISIONS = Decisions()
