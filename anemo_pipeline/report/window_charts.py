"""A close look at one window of each sensor: its worst if it was ever degraded, else its last."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.siegel.clustering import two_means
from anemo_pipeline.record import FloatArray
from anemo_pipeline.report import hourly_chart
from anemo_pipeline.report.drawing.axes import day_number, number_axis, time_axis
from anemo_pipeline.report.drawing.chart import BLUE, GREY, INK, ORANGE, Chart, Series, uprights
from anemo_pipeline.report.history import SensorHistory, SiteHistory
from anemo_pipeline.report.source import Row, grouped, stored_query

# Those whose residuals are in m/s, the first choice first.
_METHODS = {
    "paired_difference": "This sensor less its partner",
    "aann": "Measured less reconstructed speed",
    "rwssa_aann": "Measured less reconstructed speed",
}
_MOST_POINTS = 720
_LONGEST_STEP_DAYS = 1.5 / 24


def close_ups(site: SiteHistory, sensors: Sequence[SensorHistory]) -> dict[str, list[Chart]]:
    chosen = _chosen(site, sensors, list(_METHODS))
    keys = ("sensor", "method", "comparison", "window_name")
    cases = [{key: figure[key] for key in keys} for figure in chosen.values()]
    site.source.narrow("weighted_residuals", _METHODS, {one["file"] for one in chosen.values()})
    rows = site.source.rows(stored_query("window_residuals"), cases=cases) if cases else []
    charts = {}
    for name, found in grouped(rows, "sensor").items():
        charts[name] = [_histogram(chosen[name], np.array([row["residual_m_s"] for row in found]))]
        if chosen[name]["method"] == "rwssa_aann":
            charts[name].append(_reconstruction(chosen[name], found))
    return charts


def hourly_close_ups(site: SiteHistory, sensors: Sequence[SensorHistory]) -> dict[str, Chart]:
    dated = [one for one in sensors if not one.standalone]
    return hourly_chart.hourly_charts(site, _chosen(site, dated, [hourly_chart.METHOD]))


def _chosen(
    site: SiteHistory, sensors: Sequence[SensorHistory], methods: list[str]
) -> dict[str, Row]:
    """For each sensor, the figure of merit to show. The first of the methods is preferred."""
    wanted = f"AND t.figure_of_merit IS NOT NULL AND t.method IN {methods}"
    source = "(SELECT * EXCLUDE (series) FROM figures_of_merit)"
    found = grouped(site.in_windows(source, "t.method, t.comparison", wanted), "sensor")
    return {one.name: _telling(one, found[one.name], methods) for one in sensors if found[one.name]}


def _telling(sensor: SensorHistory, figures: list[Row], methods: list[str]) -> Row:
    losses = {
        verdict["window_name"]: abs(verdict["loss_pct"] or 0)
        if verdict["status"] == "degraded"
        else -1
        for verdict in sensor.verdicts
        # The open window may hold only a few hours.
        if verdict["status"] in ("degraded", "healthy") and not verdict["provisional"]
    }
    return max(
        figures,
        key=lambda figure: (
            losses.get(figure["window_name"], -2),
            sensor.spans.get(figure["window_name"], ()),
            -methods.index(figure["method"]),
        ),
    )


def _where(figure: Row) -> str:
    return figure["file"] if figure["standalone"] else f"the window from {figure['window_name']}"


def _histogram(figure: Row, residuals: FloatArray) -> Chart:
    ordered = np.sort(residuals)
    cut = int(figure["details"].get("lower_rows", len(two_means(ordered)[0])))
    clusters = {"slower cluster": (ordered[:cut], ORANGE), "faster cluster": (ordered[cut:], BLUE)}
    x = number_axis([0, *np.quantile(ordered, [0.005, 0.995])], "residual, m/s")
    edges = np.linspace(0, 1, 41 if len(ordered) > 300 else 21)
    outline = np.repeat(x.low + edges * (x.high - x.low), 2).tolist()
    series, below = [], np.zeros(len(edges) - 1)
    for label, (values, colour) in clusters.items():
        above = below + np.histogram(x.share(values), edges)[0]
        heights = [0, *np.repeat(above, 2), 0, 0, *np.repeat(below, 2)[::-1], 0]
        series.append(Series("area", colour, [*outline, *outline[::-1]], heights, label))
        below = above
    means = [float(values.mean()) for values, _ in clusters.values() if len(values)]
    return Chart(
        "Residuals in one window",
        f"{_METHODS[figure['method']]} ({figure['method']}) in {_where(figure)}. A fault that "
        "comes and goes pulls the slower cluster away.",
        x,
        number_axis([0, max(below.max(), 5)], "rows", 5),
        [*series, uprights(means, "dashed", INK, "cluster means")],
    )


def _reconstruction(figure: Row, rows: list[Row]) -> Chart:
    rows = rows[:: -(-len(rows) // _MOST_POINTS)]
    days = np.array([day_number(row["time"]) for row in rows])
    expected = np.array([row["reconstructed_m_s"] for row in rows], dtype=float)
    measured = expected + [row["residual_m_s"] for row in rows]
    gaps = np.flatnonzero(np.diff(days) > _LONGEST_STEP_DAYS) + 1
    x, expected_y, measured_y = (
        np.insert(values, gaps, np.nan).tolist() for values in (days, expected, measured)
    )
    return Chart(
        "Measured and reconstructed speed",
        f"Reconstructed from the other turbines of its group, in {_where(figure)}.",
        time_axis(rows[0]["time"], rows[-1]["time"]),
        number_axis([0, *measured, *expected], "speed, m/s"),
        [
            Series("line", GREY, x, expected_y, "reconstructed"),
            Series("line", BLUE, x, measured_y, "measured"),
        ],
    )
