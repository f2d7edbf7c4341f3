"""Lay the analyst's decisions over Anemo's findings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from anemo_pipeline.decisions.decision import EPISODE_KINDS, EXCLUDED, Decision, Decisions
from anemo_pipeline.decisions.matching import Finding, Matching, has_outgrown
from anemo_pipeline.methods.conditions import ConditionSettings
from anemo_pipeline.methods.conditions.recovery import lasting_ice, low_recovery
from anemo_pipeline.methods.conditions.timeline import Timeline
from anemo_pipeline.methods.evidence import (
    Episode,
    EpisodeKind,
    Event,
    Exclusion,
    Judgement,
    SiteEvidence,
)
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY
from anemo_pipeline.spans import FOREVER, Span, Spans

Row = Mapping[str, Any]
T = TypeVar("T", Episode, Event, Exclusion)

_UNJUDGED = "insufficient_data"


class Overlay:
    """One site's decisions, on its record. Call `judgement` first: the rest is about that."""

    def __init__(self, decisions: Decisions, site: SiteEvidence) -> None:
        self._record = [found for found in site.windows if not found.window.standalone]
        record = [found.window for found in self._record]
        self._given, self._decisions = decisions, decisions if record else Decisions()
        self._sensors = sorted({sensor.name for window in record for sensor in window.sensors})
        self._stated = {(one.sensor, one.time) for one in site.header_changes}
        self._period: Span = FOREVER, FOREVER
        if record:
            step = np.timedelta64(record[-1].interval_s, "s")
            self._period = record[0].first_time, record[-1].last_time + step
        self._matching = Matching(self._decisions, (), self._period[1])
        self._cut_off: list[Episode] = []

    def judgement(self, found: Judgement) -> Judgement:
        """A confirmed episode has the analyst's ends, and outlasts the rows that showed it."""
        if not self._decisions.listed:
            return found
        lines = [one for one in self._decisions.listed if _confirms_an_episode(one)]
        confirmed = [_confirmed_episode(one, found.episodes) for one in lines]
        rest = [part for one in found.episodes for part in _outside(one, confirmed)]
        cuts = [
            replace(one, start=start, end=end, decision="dismiss")
            for one in lines
            for start, end in one.cut_off
        ]
        on_rest = self._matched(Decisions(tuple(cuts)), rest)
        self._cut_off = [one for one in rest if on_rest.in_force(_finding(one))]
        rest = [one for one in rest if one not in self._cut_off]
        episodes = {(e.file or "", e.start, e.sensor, e.kind): e for e in (*rest, *confirmed)}
        kept = [one for one in self._decisions.listed if one.decision == "keep" and one.finding]
        cut_at = {(one.sensor, one.start) for one in (*cuts, *kept)}
        cut_short = [one for one in lines if (one.sensor, one.end) in cut_at]
        events = [one for one in found.events if not self._is_an_edge(one, cut_short)]
        verdicts = [
            replace(one, reason="The analyst has excluded its values in this window.")
            if one.status == _UNJUDGED and self._is_excluded(one.sensor, one.window)
            else one
            for one in found.verdicts
        ]
        in_order = [episodes[key] for key in sorted(episodes)]
        on_events = self._matched(self._decisions, events)
        exclusions = [
            _with_ends(one, on_events.trimmed(_finding(one)))
            for one in found.exclusions
            if not on_events.is_lifted(_finding(one))
        ]
        events = [_with_ends(one, on_events.trimmed(_finding(one))) for one in events]
        self._matching = self._matched(self._decisions, [*in_order, *events])
        return replace(
            found, verdicts=verdicts, episodes=in_order, exclusions=exclusions, events=events
        )

    def marks(self, finding: Episode | Event) -> dict[str, bool]:
        is_open = not self._decisions.listed or getattr(finding, "file", None)
        state = "open" if is_open else self._matching.state(_finding(finding))
        return {"confirmed": state == "confirmed", "dismissed": state in ("dismissed", "kept")}

    def flagged_spans(self, judgement: Judgement) -> Iterator[Row]:
        """Where an exclusion and a keep cover the same row, it is excluded."""
        # Late, because a run with nothing to do reads decisions, and needs no detector.
        from anemo_pipeline.methods.verdict.flagged_spans import flagged_spans

        decisions = self._decisions
        if not decisions.listed:
            yield from flagged_spans(judgement)
            return
        episodes = [e for e in judgement.episodes if not self._matching.is_lifted(_finding(e))]
        for row in flagged_spans(replace(judgement, episodes=episodes)):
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

    def station_faults(
        self, judgement: Judgement, spans: Sequence[Row], settings: ConditionSettings
    ) -> Iterator[Row]:
        """What is excluded is not missed, but counts against the recovery, as all `spans` do."""
        if not self._record:
            return
        timeline, flagged = Timeline(self._record), defaultdict(list)
        for row in (row for row in spans if not row.get("file")):
            flagged[row["sensor"]].append(span_of(row))
        iced = [
            e for e in judgement.episodes if e.kind == "icing" and not self.marks(e)["dismissed"]
        ]
        faults = [*judgement.station_faults, *lasting_ice(timeline, iced, settings)]
        for one in (*faults, *low_recovery(timeline, flagged, settings)):
            excluded, (start, end) = self._decisions.excluded(one.channel), _span(one)
            if excluded.share_of(start, min(end, timeline.end)) <= 0.5:
                *_, (_, end) = excluded.outside(start, end)
                yield vars(one) | times((start, end if end < timeline.end else _span(one)[1]))

    def decision_rows(self) -> Iterator[Row]:
        """The relation `decisions`. Its `decision` says what becomes of the rows."""
        problems = {
            one: f"{one.file}, line {one.line}: the loss has grown to {abs(found.loss_pct):.1f} %, "
            "so the finding is open again."
            for found, lines in self._matching.lines.items()
            for one in lines
            if has_outgrown(found, one)
        }
        for one in self._given.listed:
            if not self._has_a_row(*one.span):
                # A cleaning file often runs past the record, and one message for it will do.
                where = f", line {one.line}:" if one.file.startswith("review/") else ": a line"
                problems[one] = f"{one.file}{where} covers no row of the record."
            row = vars(one) | {"action": one.decision, "problem": problems.get(one)}
            if one.decision == "confirm" and one.finding not in EPISODE_KINDS:
                yield row | times(one.span)
                added = row | {"decision": "exclude", "action": "extend"}
                yield from (added | times(span) for span in one.excluded)
            else:
                yield row | times(one.span) | {"decision": "exclude" if one.excluded else "keep"}
        yield from map(vars, self._given.wrong)

    def health(self, rows: Iterable[Row], judgement: Judgement) -> Iterator[Row]:
        lasting = [e for e in judgement.episodes if e.end is None and e.kind != "icing"]
        turns = {e.sensor: e for e in judgement.events if e.kind == "vane_turned" and e.end is None}
        cut_off = {e.sensor: e for e in self._cut_off if e.end is None and e.kind != "icing"}
        for row in rows:
            own = {e.kind: e for e in lasting if e.sensor == row["sensor"]}
            excluded: Row = {}
            if self._decisions.listed and row["status"] not in own:
                excluded = self._while_excluded(row, list(own.values()))
                row = {**row, **excluded}
            # A vane is degraded by an event, and has no such episode.
            turn = turns.get(row["sensor"]) if row["status"] == "degraded" else None
            cause = own.get(row["status"], turn)
            dismissed = cause is not None and self.marks(cause)["dismissed"]
            # The analyst says that it has ended, though Anemo still sees it.
            if (seen := cut_off.get(row["sensor"])) and not cause and not excluded:
                row, dismissed = {**row, **_as_health(seen)}, True
            yield {**row, "dismissed": dismissed}

    def _while_excluded(self, row: Row, lasting: Sequence[Episode]) -> Row:
        """What a sensor's health becomes where its newest values are excluded."""
        spans = self._decisions.excluded(row["sensor"]).within(self._period[0], FOREVER)
        for start, end in spans:
            if start < self._period[1] <= end and (end == FOREVER or row["status"] == _UNJUDGED):
                for episode in lasting:
                    if self.marks(episode)["confirmed"]:
                        return _as_health(episode)
                return dict.fromkeys(("loss_pct", "loss_low_pct", "loss_high_pct")) | {
                    "status": _UNJUDGED,
                    "since": start,
                    "reason": "The analyst has excluded its values.",
                }
        return {}

    def _is_excluded(self, sensor: str, window: WindowInfo) -> bool:
        ends = window.first_time, window.last_time + np.timedelta64(1, "s")
        return not window.standalone and not self._decisions.excluded(sensor).outside(*ends)

    def _matched(self, decisions: Decisions, found: Sequence[Episode | Event]) -> Matching:
        return Matching(decisions, map(_finding, found), self._period[1])

    def _is_an_edge(self, event: Event, cut_short: Sequence[Decision]) -> bool:
        """A cup that is as low after its exclusion as within it seems to come back changed."""
        return (
            event.kind in ("sensor_replaced", "calibration_changed")
            and (event.sensor, event.start) not in self._stated
            and any(
                one.sensor == event.sensor
                and 0 * DAY <= event.start - one.end <= DAY
                and event.size * one.loss_pct < 0
                for one in cut_short
            )
        )

    def _has_a_row(self, start: np.datetime64, end: np.datetime64) -> bool:
        for found in self._record:
            first, last = found.window.first_time, found.window.last_time
            if start <= first < end or start <= last < end:
                return True
            if first < start < last:
                step = np.timedelta64(found.window.interval_s, "s")
                # Most windows lack no row, and need not be loaded.
                if end - start >= step and last - first == step * (found.window.row_count - 1):
                    return True
                assert found.rows
                return bool(Spans([(start, end)]).hold(found.rows().times).any())
        return False


def _confirms_an_episode(one: Decision) -> bool:
    return bool(one.sensor and one.finding in EPISODE_KINDS and one.excluded)


def times(span: Span) -> dict[str, Any]:
    return {"start_time": span[0], "end_time": None if span[1] == FOREVER else span[1]}


def from_rows(rows: Iterable[Row]) -> Decisions:
    """The decisions in force, from the relation `decisions`. Older results have no `action`."""
    return Decisions(
        tuple(
            Decision(
                row["sensor"],
                *span_of(row),
                row.get("action") or row["decision"],
                *(row[name] for name in ("note", "file", "line")),
            )
            for row in rows
            if not row["problem"] and row.get("action") != "extend"
        )
    )


def span_of(row: Row) -> Span:
    end = FOREVER if row["end_time"] is None else np.datetime64(row["end_time"], "s")
    return np.datetime64(row["start_time"], "s"), end


def _span(finding: Any) -> Span:
    return finding.start, FOREVER if finding.end is None else finding.end


def _as_health(episode: Episode) -> Row:
    return vars(episode) | {"status": episode.kind, "since": episode.start}


def _with_ends(one: T, span: Span) -> T:
    return replace(one, start=span[0], end=times(span)["end_time"])


def _finding(one: Episode | Event | Exclusion) -> Finding:
    """One in a PHM-layout file has no kind, so that no decision is about it."""
    kind = one.reason if isinstance(one, Exclusion) else one.kind
    loss_pct = getattr(one, "loss_pct", np.nan)
    return Finding(one.sensor, "" if getattr(one, "file", None) else kind, *_span(one), loss_pct)


def _confirmed_episode(one: Decision, found: Sequence[Episode]) -> Episode:
    assert one.sensor
    loss, span = one.loss_pct, Spans([one.span])
    same = (e for e in found if (e.sensor, e.kind) == (one.sensor, one.finding))
    seen = next((e.reason for e in same if span.within(*_span(e))), "")
    if not np.isnan(loss):
        seen = f"It read {abs(loss):.1f} % {'high' if loss < 0 else 'low'}."
    reason = f"{seen} Confirmed by the analyst{f': {one.remark}' if one.remark else '.'}".strip()
    end = times(one.span)["end_time"]
    return Episode(one.sensor, cast(EpisodeKind, one.finding), one.start, end, reason, loss)


def _outside(episode: Episode, confirmed: Sequence[Episode]) -> list[Episode]:
    same = (e for e in confirmed if (e.sensor, e.kind, e.file) == _subject(episode))
    return [_with_ends(episode, span) for span in Spans(map(_span, same)).outside(*_span(episode))]


def _subject(episode: Episode) -> tuple[str, str, str | None]:
    return episode.sensor, episode.kind, episode.file
