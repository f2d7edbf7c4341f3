"""One site as the last run left it, with its decisions as the files have them now."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from anemo_pipeline.decisions.decision import (
    EPISODE_KINDS,
    EXCLUDED,
    Decision,
    Decisions,
    WrongLine,
)
from anemo_pipeline.decisions.effects import from_rows, span_of
from anemo_pipeline.decisions.matching import Finding, Matching
from anemo_pipeline.decisions.reading import read_review_file
from anemo_pipeline.decisions.site import review_bytes, review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.methods.verdict.events import SPOILING
from anemo_pipeline.record import BoolArray, FloatArray, TimeArray
from anemo_pipeline.report.source import Row, Source, grouped
from anemo_pipeline.settings import load_folder_settings, load_site_settings
from anemo_pipeline.spans import Span, Spans
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.review_files import check_not_lost

_FLAGGING = (*EPISODE_KINDS, *SPOILING)
SITES = """
    SELECT site, min(first_time) AS start_time,
        max(windows.last_time + to_seconds(interval_s)) AS end_time,
        mode(interval_s) AS interval_s,
        list_distinct(flatten(list(sensors))) AS sensors, caption
    FROM windows JOIN sites USING (site) WHERE NOT standalone GROUP BY ALL ORDER BY site"""
# Those that belong to no finding, such as spikes.
_OTHER_FLAGS = """
    SELECT sensor, start_time, end_time FROM flagged_spans
    WHERE site = $site AND file IS NULL AND reason NOT IN $told"""
# Where files overlap, the last by name that has a value wins.
_MEANS = """
    SELECT list_position($sensors, sensor) - 1 AS place, time, {}
    FROM raw_files WHERE site = $site AND NOT standalone AND mean IS NOT NULL AND place >= 0 {}"""
_ESTIMATE = """
    SELECT time, reconstructed_m_s AS speed FROM weighted_residuals
    WHERE site = ? AND sensor = ? AND method = 'ensemble' AND NOT standalone AND speed IS NOT NULL
    ORDER BY time"""
_NEIGHBOURS = """
    SELECT model FROM model_residuals
    WHERE site = $site AND method = 'sector_ratio' AND sensor = $sensor
    GROUP BY model ORDER BY sum(weight) DESC"""


class Site:
    """`about` is its row of SITES, `applied` its rows of `decisions`, and `queue` of queue.sql."""

    def __init__(
        self, folder: DataFolder, about: Row, applied: Sequence[Row], queue: Sequence[Row]
    ) -> None:
        self.folder, self.name = folder, about["site"]
        self.caption = about["caption"]
        self.period = span_of(about)
        self.step = np.timedelta64(about["interval_s"], "s")
        self.step_ms: int = 1000 * about["interval_s"]
        described = sorted(about["sensors"], key=lambda one: (-(one["height_m"] or 0), one["name"]))
        self.sensors: dict[str, Row] = {one["name"]: one for one in described}
        self.file = review_name(self.name)
        self._applied = [row for row in applied if row["file"] == self.file]
        self._cleaning = from_rows(row for row in applied if row["file"] != self.file)
        published = (one for row in queue for one in _published(row))
        self._last_run = Matching(from_rows(self._applied), published, self.period[1])
        self.findings: dict[str | None, list[Finding]] = {}
        for finding in (one for row in queue for one in self.findings_of(row)):
            self.findings.setdefault(finding.sensor, []).append(finding)
        self._means: dict[str, tuple[TimeArray, FloatArray]] = {}
        self._estimate: dict[str, tuple[TimeArray, FloatArray]] = {}
        self._reading = threading.Lock()
        self._neighbours: dict[str, list[str]] = {}

    def decisions(self) -> Decisions:
        """Where the review file stops the site, the last run's stand, as they do in `flags`."""
        try:
            return self.read(review_bytes(self.folder.root / self.file))
        except AnemoError as error:
            listed = from_rows(self._applied).listed + self._cleaning.listed
            return Decisions(listed, (WrongLine(self.file, 1, str(error)),))

    def read(self, content: bytes) -> Decisions:
        check_not_lost(self.folder, self.name, content, bool(self._applied))
        day_first = self._day_first() if content else None
        own = read_review_file(content, self.file, list(self.sensors), day_first)
        return Decisions(own.listed + self._cleaning.listed, own.wrong)

    def own(self, decisions: Decisions) -> list[Decision]:
        """Those in the review file."""
        return [one for one in decisions.listed if one.file == self.file]

    def problems(self, decisions: Decisions) -> list[str]:
        """With those that the last run found in lines that are still there."""
        there = {(one.line, one.span) for one in self.own(decisions)}
        rows = (row for row in self._applied if row["problem"] and row["decision"])
        of_run = [row["problem"] for row in rows if (row["line"], span_of(row)) in there]
        return [*(one.problem for one in decisions.wrong), *dict.fromkeys(of_run)]

    def findings_of(self, row: Row) -> list[Finding]:
        """One for each sensor of a row of the queue, with Anemo's own ends."""
        return [self._last_run.untrimmed(one) for one in _published(row)]

    def matching(self, decisions: Decisions) -> Matching:
        findings = (one for own in self.findings.values() for one in own)
        return Matching(decisions, findings, self.period[1])

    def has_a_row(self, sensor: str | None, span: Span) -> bool:
        names = [sensor] if sensor else self.sensors
        return any(Spans([span]).hold(self.means([name])[name][0]).any() for name in names)

    def of_kind(self, kind: str) -> list[str]:
        """The names of these sensors, from the top down."""
        return [name for name, one in self.sensors.items() if one["kind"] == kind]

    def flagged(self, sensor: str, times: TimeArray, decisions: Decisions) -> BoolArray:
        """What `flags` will hold of a sensor once a run has applied these decisions."""
        findings = self.findings.get(sensor, [])
        matching = Matching(decisions, findings, self.period[1])
        flagging = (one for one in findings if one.kind in _FLAGGING)
        spans = [matching.trimmed(one) for one in flagging if not matching.is_lifted(one)]
        standing = Spans([*spans, *self._other_flags.get(sensor, ())])
        by_anemo = standing.hold(times) & ~decisions.kept(sensor).hold(times)
        return by_anemo | decisions.excluded(sensor).hold(times)

    def means(self, sensors: Sequence[str]) -> dict[str, tuple[TimeArray, FloatArray]]:
        """Each one's times and values, which are kept until `forget`."""
        with self._reading:
            known = self._means
            if unread := sorted(set(sensors) - set(known)):
                known = self._means = known | self._read(unread)
        return {name: known[name] for name in sensors}

    def estimate(self, sensor: str) -> tuple[TimeArray, FloatArray]:
        """What the ensemble says that it should have read. Only the last one asked for is kept."""
        with self._reading:
            if sensor not in self._estimate:
                with connect(self.folder) as connection:
                    Source(connection, self.folder, self.name).narrow(
                        "weighted_residuals", ["ensemble"]
                    )
                    rows = connection.execute(_ESTIMATE, [self.name, sensor]).fetchnumpy()
                times = np.asarray(rows["time"]).astype("datetime64[s]")
                self._estimate = {sensor: (times, np.asarray(rows["speed"], dtype=float))}
            return self._estimate[sensor]

    def forget(self) -> None:
        self._means, self._estimate = {}, {}

    def neighbours(self, turbine: str) -> list[str]:
        """Those that counted most when it was first judged."""
        if turbine not in self._neighbours:
            with connect(self.folder) as connection:
                source = Source(connection, self.folder, self.name)
                judged = source.rows(
                    """SELECT file FROM verdicts WHERE site = $site AND sensor = $sensor
                    AND loss_pct IS NOT NULL ORDER BY window_start LIMIT 3""",
                    sensor=turbine,
                )
                source.narrow("model_residuals", ["sector_ratio"], [row["file"] for row in judged])
                found = [row["model"] for row in source.rows(_NEIGHBOURS, sensor=turbine)]
            self._neighbours[turbine] = found
        return self._neighbours[turbine]

    @cached_property
    def _other_flags(self) -> dict[str, list[Span]]:
        with connect(self.folder) as connection:
            source = Source(connection, self.folder, self.name)
            rows = source.rows(_OTHER_FLAGS, told=(*_FLAGGING, EXCLUDED))
        return {name: list(map(span_of, own)) for name, own in grouped(rows, "sensor").items()}

    def _read(self, sensors: list[str]) -> dict[str, tuple[TimeArray, FloatArray]]:
        with connect(self.folder) as connection:
            source = Source(connection, self.folder, self.name)
            source.narrow_raw_files()
            sql = (
                _MEANS.format("arg_max(mean, file)", "GROUP BY ALL")
                if source.files_overlap()
                else _MEANS.format("mean", "")
            )
            parameters: dict[str, Any] = {"site": self.name, "sensors": sensors}
            rows = connection.sql(sql, params=parameters).fetchnumpy()
        places, times, means = map(np.asarray, rows.values())
        found = {}
        for place, name in enumerate(sensors):
            own = np.flatnonzero(places == place)
            own = own[np.argsort(times[own], kind="stable")]
            found[name] = times[own].astype("datetime64[s]"), means[own]
        return found

    def _day_first(self) -> bool | None:
        defaults = load_folder_settings(self.folder.settings_file)
        return load_site_settings(
            self.folder.site_settings_file(self.name), defaults
        ).input.day_first


def _published(row: Row) -> list[Finding]:
    loss_pct = row["loss_pct"] or np.nan
    return [Finding(sensor, row["kind"], *span_of(row), loss_pct) for sensor in row["sensors"]]
