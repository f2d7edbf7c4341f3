"""Lay the analyst's decisions over Anemo's findings."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast, get_args

import numpy as np

from anemo_pipeline.decisions.decision import EXCLUDED, FOREVER, Decision, Decisions, Span, Spans
from anemo_pipeline.methods.evidence import Episode, EpisodeKind, Event, Judgement
from anemo_pipeline.methods.verdict.flagged_spans import flagged_spans
from anemo_pipeline.methods.window import WindowInfo

Row = Mapping[str, Any]

_UNJUDGED = "insufficient_data"


class Overlay:
    """One site's decisions, on the windows of its record."""

    def __init__(self, decisions: Decisions, windows: Sequence[WindowInfo]) -> None:
        record = [window for window in windows if not window.standalone]
        self._decisions = decisions if record else Decisions()
        self._sensors = sorted({sensor.name for window in record for sensor in window.sensors})
        if record:
            step = np.timedelta64(record[-1].interval_s, "s")
            self._period = record[0].first_time, record[-1].last_time + step

    def judgement(self, found: Judgement) -> Judgement:
        """A confirmed episode has the analyst's ends, and outlasts the rows that showed it."""
        if not self._decisions.listed:
            return found
        confirmed = [
            _confirmed_episode(one, found.episodes)
            for one in self._decisions.listed
            if one.decision == "exclude" and one.sensor and one.finding in get_args(EpisodeKind)
        ]
        rest = (part for one in found.episodes for part in _outside(one, confirmed))
        episodes = {(e.file or "", e.start, e.sensor, e.kind): e for e in (*rest, *confirmed)}
        verdicts = [
            replace(one, reason="The analyst has excluded its values in this window.")
            if one.status == _UNJUDGED and self._is_excluded(one.sensor, one.window)
            else one
            for one in found.verdicts
        ]
        in_order = [episodes[key] for key in sorted(episodes)]
        return replace(found, episodes=in_order, verdicts=verdicts)

    def marks(self, finding: Episode | Event) -> dict[str, bool]:
        state = "open"
        if self._decisions.listed and not getattr(finding, "file", None):
            start, end = _span(finding)
            span = start, min(end, self._period[1])
            state = self._decisions.state(finding.sensor, finding.kind, span)
        return {"confirmed": state == "confirmed", "dismissed": state == "dismissed"}

    def flagged_spans(self, judgement: Judgement) -> Iterator[Row]:
        """Where an exclusion and a keep cover the same row, it is excluded."""
        decisions = self._decisions
        if not decisions.listed:
            yield from flagged_spans(judgement)
            return
        episodes = [
            one
            for one in judgement.episodes
            if one.file or not decisions.about("keep", one.sensor, one.kind, _span(one))
        ]
        exclusions = [
            one
            for one in judgement.exclusions
            if one.file or not decisions.about("keep", one.sensor, one.reason, _span(one))
        ]
        for row in flagged_spans(replace(judgement, episodes=episodes, exclusions=exclusions)):
            sensor, end = row["sensor"], FOREVER if row["end_time"] is None else row["end_time"]
            if row["file"]:
                yield row
                continue
            for span in decisions.kept(sensor).outside(row["start_time"], end):
                yield from (row | times(one) for one in decisions.excluded(sensor).outside(*span))
        for sensor in self._sensors:
            for span in decisions.excluded(sensor).within(self._period[0], FOREVER):
                if span[0] < self._period[1]:
                    yield {"sensor": sensor, "reason": EXCLUDED, **times(span)}

    def health(self, rows: Iterable[Row], judgement: Judgement) -> Iterator[Row]:
        lasting = [e for e in judgement.episodes if e.end is None and e.kind != "icing"]
        turns = {e.sensor: e for e in judgement.events if e.kind == "vane_turned" and e.end is None}
        for row in rows:
            own = {e.kind: e for e in lasting if e.sensor == row["sensor"]}
            if self._decisions.listed and row["status"] not in own:
                row = {**row, **self._while_excluded(row, list(own.values()))}
            # A vane is degraded by an event, and has no such episode.
            turn = turns.get(row["sensor"]) if row["status"] == "degraded" else None
            cause = own.get(row["status"], turn)
            yield {**row, "dismissed": cause is not None and self.marks(cause)["dismissed"]}

    def _while_excluded(self, row: Row, lasting: Sequence[Episode]) -> Row:
        """What a sensor's health becomes where its newest values are excluded."""
        spans = self._decisions.excluded(row["sensor"]).within(self._period[0], FOREVER)
        for start, end in spans:
            if start < self._period[1] <= end and (end == FOREVER or row["status"] == _UNJUDGED):
                for episode in lasting:
                    if self.marks(episode)["confirmed"]:
                        return vars(episode) | {"status": episode.kind, "since": episode.start}
                return dict.fromkeys(("loss_pct", "loss_low_pct", "loss_high_pct")) | {
                    "status": _UNJUDGED,
                    "since": start,
                    "reason": "The analyst has excluded its values.",
                }
        return {}

    def _is_excluded(self, sensor: str, window: WindowInfo) -> bool:
        ends = window.first_time, window.last_time + np.timedelta64(1, "s")
        return not window.standalone and not self._decisions.excluded(sensor).outside(*ends)


def times(span: Span) -> dict[str, Any]:
    return {"start_time": span[0], "end_time": None if span[1] == FOREVER else span[1]}


def decision_rows(decisions: Decisions) -> list[Row]:
    """The relation `decisions`."""
    listed = [vars(one) | times((one.start, one.end)) for one in decisions.listed]
    return [*listed, *map(vars, decisions.wrong)]


def from_rows(rows: Iterable[Row]) -> Decisions:
    """The reverse of `decision_rows`, without the wrong lines."""
    return Decisions(
        tuple(
            Decision(
                row["sensor"],
                *span_of(row),
                *(row[name] for name in ("decision", "note", "file", "line")),
            )
            for row in rows
            if not row["problem"]
        )
    )


def span_of(row: Row) -> Span:
    end = np.datetime64(row["end_time"], "s") if row["end_time"] else FOREVER
    return np.datetime64(row["start_time"], "s"), end


def _span(finding: Any) -> Span:
    return finding.start, FOREVER if finding.end is None else finding.end


def _confirmed_episode(one: Decision, found: Sequence[Episode]) -> Episode:
    assert one.sensor
    loss, span = one.loss_pct, Spans([(one.start, one.end)])
    same = (e for e in found if (e.sensor, e.kind) == (one.sensor, one.finding))
    seen = next((e.reason for e in same if span.within(*_span(e))), "")
    if not np.isnan(loss):
        seen = f"It read {abs(loss):.1f} % {'high' if loss < 0 else 'low'}."
    reason = f"{seen} Confirmed by the analyst{f': {one.remark}' if one.remark else '.'}".strip()
    end = times((one.start, one.end))["end_time"]
    return Episode(one.sensor, cast(EpisodeKind, one.finding), one.start, end, reason, loss)


def _outside(episode: Episode, confirmed: Sequence[Episode]) -> list[Episode]:
    same = (e for e in confirmed if (e.sensor, e.kind, e.file) == _subject(episode))
    return [
        replace(episode, start=span[0], end=times(span)["end_time"])
        for span in Spans(map(_span, same)).outside(*_span(episode))
    ]


def _subject(episode: Episode) -> tuple[str, str, str | None]:
    return episode.sensor, episode.kind, episode.file
