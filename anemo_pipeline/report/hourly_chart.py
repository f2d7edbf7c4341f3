"""One window as the ensemble saw it: each hour's residual, and the scatter that it expected."""

from collections.abc import Mapping

import numpy as np

from anemo_pipeline.report.drawing.axes import day_number, number_axis, time_axis
from anemo_pipeline.report.drawing.chart import BLUE, GREY, INK, Chart, Series, levels
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Row, grouped, stored_query

METHOD = "ensemble"
_HOUR_DAYS = 1 / 24


def hourly_charts(site: SiteHistory, figures: Mapping[str, Row]) -> dict[str, Chart]:
    """`figures` has, by sensor, the method's figure of merit in the window to show."""
    if not figures:
        return {}
    site.source.narrow("weighted_residuals", [METHOD], {one["file"] for one in figures.values()})
    cases = [{key: one[key] for key in ("sensor", "window_start")} for one in figures.values()]
    hours = grouped(site.source.rows(stored_query("residual_hours"), cases=cases), "sensor")
    return {name: _chart(figures[name], own) for name, own in hours.items() if len(own) > 1}


def _chart(figure: Row, hours: list[Row]) -> Chart:
    days = [day_number(hour["hour"]) for hour in hours]
    residuals, spread = (
        np.array([hour[name] for hour in hours]) for name in ("residual_pct", "uncertainty_pct")
    )
    gaps = np.flatnonzero(np.diff(days) > 1.5 * _HOUR_DAYS) + 1
    x, upper = np.insert(days, gaps, np.nan), np.insert(spread, gaps, np.nan)
    mean, reach = figure["figure_of_merit"], float(np.quantile(spread, 0.9))
    return Chart(
        "Against the other sensors",
        f"Measured less what the other sensors imply, by the hour, in the window from "
        f"{figure['window_name']}. A sound sensor scatters about zero, mostly between the lines.",
        time_axis(hours[0]["hour"], hours[-1]["hour"]),
        number_axis([-reach, reach, mean, *np.quantile(residuals, [0.02, 0.98])], "residual, %"),
        [
            Series("line", GREY, x.tolist(), upper.tolist(), "uncertainty"),
            Series("line", GREY, x.tolist(), (-upper).tolist()),
            Series("dots", BLUE, days, residuals.tolist(), "hour"),
            levels([(days[0], days[-1], mean)], "dashed", INK, "weighted mean"),
        ],
    )
