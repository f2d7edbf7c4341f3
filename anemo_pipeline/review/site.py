"""One site as the last run left it, with its decisions as the files have them now."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any, get_args

import numpy as np

from anemo_pipeline.decisions.decision import EXCLUDED, Decision, Decisions, Span, Spans, WrongLine
from anemo_pipeline.decisions.effects import from_rows, span_of
from anemo_pipeline.decisions.reading import read_review_file
from anemo_pipeline.decisions.site import review_bytes, review_name
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.methods.evidence import EpisodeKind
from anemo_pipeline.methods.verdict.events import SPOILING
from anemo_pipeline.record import BoolArray, FloatArray, TimeArray
from anemo_pipeline.report.source import Row, Source, grouped
from anemo_pipeline.review import editing
from anemo_pipeline.settings import load_folder_settings, load_site_settings
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder

SITES = """
    SELECT site, min(first_time) AS start_time,
        max(windows.last_time + to_seconds(interval_s)) AS end_time,
        mode(interval_s) AS interval_s,
        list_distinct(flatten(list(sensors))) AS sensors, caption
    FROM windows JOIN sites USING (site) WHERE NOT standalone GROUP BY ALL ORDER BY site"""
# Findings are taken whole, since a decision names them; `flagged_spans` has them in pieces.
_FLAGS = """
    SELECT sensor, kind, start_time, end_time FROM episodes WHERE site = $site AND file IS NULL
    UNION ALL
    SELECT sensor, kind, start_time, end_time FROM events WHERE site = $site AND kind IN $spoiling
    UNION ALL
    SELECT sensor, reason, start_time, end_time FROM flagged_spans
    WHERE site = $site AND file IS NULL AND reason NOT IN $told"""
# Where files overlap, the last by name that has a value wins.
_MEANS = """
    SELECT list_position($sensors, sensor) - 1 AS place, time, {}
    FROM raw_files WHERE site = $site AND NOT standalone AND mean IS NOT NULL AND place >= 0 {}"""
_NEIGHBOURS = """
    SELECT model FROM model_residuals
    WHERE site = $site AND method = 'sector_ratio' AND sensor = $sensor
    GROUP BY model ORDER BY sum(weight) DESC"""


class Site:
    """`about` is its row of SITES, and `applied` its rows of `decisions`."""

    def __init__(self, folder: DataFolder, about: Row, applied: Sequence[Row]) -> None:
        self.folder, self.name = folder, about["site"]
        self.caption = about["caption"]
        self.period = span_of(about)
        self.step = np.timedelta64(about["interval_s"], "s")
        self.step_ms: int = 1000 * about["interval_s"]
        described = sorted(about["sensors"], key=lambda one: (-(one["height_m"] or 0), one["name"]))
        self.sensors: dict[str, Row] = {one["name"]: one for one in described}
        self._cleaning = from_rows(row for row in applied if row["file"] != review_name(self.name))
        self._means: dict[str, tuple[TimeArray, FloatArray]] = {}
        self._reading = threading.Lock()
        self._neighbours: dict[str, list[str]] = {}

    def decisions(self) -> Decisions:
        name = review_name(self.name)
        try:
            content = review_bytes(self.folder.root / name)
            day_first = self._day_first() if content else None
            own = read_review_file(content, name, list(self.sensors), day_first)
        except AnemoError as error:
            own = Decisions((), (WrongLine(name, 1, str(error)),))
        return Decisions(own.listed + self._cleaning.listed, own.wrong)

    def change(self, add: Sequence[Decision], remove: Sequence[Decision]) -> list[Decision]:
        sensors = list(self.sensors)
        return editing.change(self.folder, self.name, add, remove, sensors, self._day_first())

    def of_kind(self, kind: str) -> list[str]:
        """The names of these sensors, from the top down."""
        return [name for name, one in self.sensors.items() if one["kind"] == kind]

    def flagged(self, sensor: str, times: TimeArray, decisions: Decisions) -> BoolArray:
        """What `flags` will hold of a sensor once a run has applied these decisions."""
        standing = Spans(
            span
            for kind, span in self._flags.get(sensor, ())
            if not decisions.about("keep", sensor, kind, span)
        )
        by_anemo = standing.hold(times) & ~decisions.kept(sensor).hold(times)
        return by_anemo | decisions.excluded(sensor).hold(times)

    def means(self, sensors: Sequence[str]) -> dict[str, tuple[TimeArray, FloatArray]]:
        """Each one's times and values, which are kept until `forget`."""
        with self._reading:
            known = self._means
            if unread := sorted(set(sensors) - set(known)):
                known = self._means = known | self._read(unread)
        return {name: known[name] for name in sensors}

    def forget(self) -> None:
        self._means = {}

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
    def _flags(self) -> dict[str, list[tuple[str, Span]]]:
        """By sensor: the reason and stretch of all that Anemo would flag."""
        with connect(self.folder) as connection:
            source = Source(connection, self.folder, self.name)
            told = (*get_args(EpisodeKind), *SPOILING, EXCLUDED)
            rows = source.rows(_FLAGS, spoiling=SPOILING, told=told)
        by_sensor = grouped(rows, "sensor").items()
        return {name: [(row["kind"], span_of(row)) for row in own] for name, own in by_sensor}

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
