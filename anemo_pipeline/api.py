"""Score a pandas DataFrame, with no data folder and no Dagster. See docs/python.md."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from anemo_pipeline.decisions.site import review_name
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.options import as_logger_time
from anemo_pipeline.report.drawing.chart import Chart
from anemo_pipeline.report.drawing.figure import as_figure
from anemo_pipeline.report.exports.tables import HANDED_OVER
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.html import site_page
from anemo_pipeline.report.monthly.month import month_named
from anemo_pipeline.report.monthly.page import monthly_pages
from anemo_pipeline.report.rows_chart import rows_chart
from anemo_pipeline.report.sensor_section import sensor_sections
from anemo_pipeline.report.source import Source
from anemo_pipeline.settings.text import settings_as_toml
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.folder import DataFolder

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection
    from matplotlib.figure import Figure

__all__ = ["AnemoError", "Scores", "score"]

PlotKind = Literal[
    "residual",
    "direction",
    "histogram",
    "network",
    "loss",
    "bearing",
    "reconstruction",
    "power",
    "rows",
]

_SITE = "DataFrame"
_FILE = f"{_SITE}/data.csv"
_TABLES = {
    "sensor_health": "SELECT * EXCLUDE (site) FROM sensor_health ORDER BY sensor",
    "verdicts": "SELECT * EXCLUDE (site, file) FROM verdicts ORDER BY window_start, sensor",
    "episodes": "SELECT * EXCLUDE (site, file) FROM episodes ORDER BY start_time, sensor",
    "events": "SELECT * EXCLUDE (site) FROM events ORDER BY start_time, sensor, kind",
    "labels": "SELECT * EXCLUDE (site, file) FROM labels ORDER BY window_start, method, sensor",
    "flags": "SELECT time, sensor, reason FROM flags ORDER BY time, sensor",
}
_NOTES = "SELECT message FROM files UNION SELECT warning FROM models ORDER BY ALL"


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """Each table has the columns of the SQL relation of its name, less those that name a file."""

    sensor_health: pd.DataFrame
    verdicts: pd.DataFrame
    episodes: pd.DataFrame
    labels: pd.DataFrame
    flags: pd.DataFrame
    events: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    insitu: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    tower_shadow: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    combined: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    campaign_summary: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    monthly_summary: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    mean_steps: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    uncertainty_budget: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    exclusions: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    corrections: pd.DataFrame = field(kw_only=True, default_factory=pd.DataFrame)
    corrected: pd.DataFrame | None = field(kw_only=True, default=None)
    _charts: Mapping[str, Mapping[str, Chart]] = field(kw_only=True)
    _page: str = field(kw_only=True)
    _store: Mapping[Path, bytes] = field(kw_only=True, default_factory=dict)

    def plot(
        self,
        sensor: str,
        kind: PlotKind | None = None,
        *,
        start: datetime | str | None = None,
        end: datetime | str | None = None,
    ) -> "Figure":
        """One of the report's charts, or the `rows` of any channel from `start` up to `end`.

        The default is a judged anemometer's residual, and otherwise the rows. Raises AnemoError
        where the sensor has no such chart.
        """
        charts, limited = self._charts.get(sensor, {}), (start, end) != (None, None)
        kind = kind or ("residual" if "residual" in charts and not limited else "rows")
        if kind == "rows":
            with self._opened() as folder, connect(folder) as connection:
                source = Source(connection, folder, _SITE)
                return as_figure(rows_chart(source, sensor, _time(start), _time(end)), sensor)
        if limited:
            raise AnemoError('Only the plot "rows" takes a start and an end.')
        if not charts:
            known = ", ".join(sorted(self._charts)) or "none"
            raise AnemoError(f'"{sensor}" has no such plot. Anemometers that were judged: {known}.')
        if kind not in charts:
            raise AnemoError(f'{sensor} has no "{kind}" plot. It has: {", ".join(charts)}, rows.')
        return as_figure(charts[kind], sensor)

    @cached_property
    def monthly_bins(self) -> pd.DataFrame:
        with self._opened() as folder, connect(folder) as connection:
            return _frame(connection, "monthly_bins")

    def write_report(self, path: Path | str, month: str | None = None) -> None:
        """The site's page of `anemo report`, or its report on a month such as "2024-03"."""
        page = self._page
        if month is not None:
            with self._opened() as folder:
                ((_, page),) = monthly_pages(folder, month_named(month), _SITE)
        Path(path).write_text(page, encoding="utf-8")

    @contextmanager
    def _opened(self) -> Iterator[DataFolder]:
        """The store is held as its files' bytes, which are far smaller than its tables."""
        with TemporaryDirectory(prefix="anemo-") as scratch:
            for name, content in self._store.items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).write_bytes(content)
            yield DataFolder(scratch)

    def __repr__(self) -> str:
        return str(self.sensor_health[["sensor", "status", "since", "loss_pct"]].to_string())


def score(
    data: pd.DataFrame,
    settings: Mapping[str, Any] | None = None,
    *,
    decisions: pd.DataFrame | None = None,
    reconstruct: bool = False,
    correct: bool = False,
) -> Scores:
    """Judge one site's measurements, as `anemo run` would judge them in a file.

    `data` has its times in the index or in a column, and columns named as a logger names them.
    `settings` is what site.toml can say, as nested dicts. Raises AnemoError where either cannot
    be read; doubts about the data or the baseline are given as warnings.

    `decisions` has the columns of a review file. `reconstruct` fills the gaps of `combined`,
    and `correct` asks for `corrected`.
    """
    if not isinstance(data, pd.DataFrame):
        raise AnemoError(f"score() takes a pandas DataFrame, not a {type(data).__name__}.")
    with TemporaryDirectory(prefix="anemo-") as scratch:
        folder = DataFolder(scratch)
        if decisions is not None:
            (folder.root / review_name(_SITE)).parent.mkdir()
            decisions.to_csv(folder.root / review_name(_SITE), index=False)
        # A frame is a record, not a logger that could have gone quiet.
        _refresh(folder, data, {"quiet_after_days": 0, **(settings or {})})
        with connect(folder) as connection:
            for (note,) in connection.execute(_NOTES).fetchall():
                if note:
                    warnings.warn(note, stacklevel=2)
            handed_over = _handed_over(connection, reconstruct, correct)
            site = SiteHistory(Source(connection, folder, _SITE))
            sections = sensor_sections(site, site.worst_first)
            return Scores(
                **{name: connection.execute(sql).df() for name, sql in _TABLES.items()},
                **handed_over,
                _charts={one.sensor.name: one.charts for one in sections},
                _page=site_page(site, sections, in_fleet=False),
                _store={
                    path.relative_to(folder.root): path.read_bytes()
                    for path in folder.store.rglob("*")
                    if path.is_file()
                },
            )


def _handed_over(
    connection: "DuckDBPyConnection", reconstruct: bool, correct: bool
) -> dict[str, pd.DataFrame]:
    """`monthly_bins` is left until it is asked for."""
    unasked = {"monthly_bins", "combined" if reconstruct else "combined_filled"}
    if not correct:
        unasked.add("corrected")
    asked = (name for name in HANDED_OVER if name not in unasked)
    return {name.removesuffix("_filled"): _frame(connection, name) for name in asked}


def _frame(connection: "DuckDBPyConnection", relation: str) -> pd.DataFrame:
    rows = connection.execute(f"FROM {relation} ORDER BY {HANDED_OVER[relation]}").df()
    return rows.drop(columns=["site", "file"], errors="ignore")


def _time(given: datetime | str | None) -> datetime | None:
    try:
        return None if given is None else as_logger_time(pd.Timestamp(given).to_pydatetime())
    except ValueError:
        raise AnemoError(f'"{given}" is no time. Write it as in 2024-03-01 12:00.') from None


def _refresh(folder: DataFolder, data: pd.DataFrame, settings: Mapping[str, Any]) -> None:
    settings_file = folder.site_settings_file(_SITE)
    settings_file.parent.mkdir(parents=True)
    settings_file.write_text(settings_as_toml(settings), encoding="utf-8")
    counts_rows = data.index.name is None and pd.api.types.is_integer_dtype(data.index)
    names = [name or "Timestamp" for name in data.index.names]
    data.to_csv(folder.raw / _FILE, index=not counts_rows, index_label=names)
    result = refresh_folder(folder)
    problems = [*result.problems, *result.rejected.values()]
    if result.wrong_lines:
        problems += [one for one in result.warnings if ", line " in one]
    if result.sites[0].state.ignored:
        problems.append("The DataFrame holds no times with wind speeds beside them.")
    if problems:
        said = problems[0].replace(str(settings_file), "settings").replace(_FILE, "The DataFrame")
        said = said.replace(review_name(_SITE), "decisions")
        raise AnemoError(said.replace(f"{_SITE}/site.toml", "settings"))
