"""A chart as a matplotlib figure, for notebooks."""

from typing import TYPE_CHECKING, Any

from anemo_pipeline.report.drawing.chart import Chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOOKS: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.5},
    "thin": {"linewidth": 0.5},
    "dashed": {"linewidth": 1, "linestyle": "--"},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3.5},
    "triangles": {"linestyle": "", "marker": "^", "markersize": 6},
    "area": {"linewidth": 0, "alpha": 0.75},
    "shade": {"linewidth": 0, "alpha": 0.16},
}


def as_figure(chart: Chart, subject: str) -> "Figure":
    """Made without pyplot, so it opens no window and leaves no global state."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6))
    axes = figure.add_axes((0.08, 0.22, 0.87, 0.68))
    for series in chart.shown:
        x, y = (
            axis.low + axis.share(values) * (axis.high - axis.low)
            for axis, values in ((chart.x, series.x), (chart.y, series.y))
        )
        draw = axes.fill if series.style in ("area", "shade") else axes.plot
        draw(x, y, color=series.colour, label=series.label, clip_on=False, **_LOOKS[series.style])
    for axis, drawn in ((chart.x, axes.xaxis), (chart.y, axes.yaxis)):
        drawn.set_ticks([place for place, _ in axis.ticks], [text for _, text in axis.ticks])
        drawn.set_label_text(axis.label, parse_math=False)
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high), axisbelow=True)
    # A dollar sign in a user's name must not start a formula.
    axes.set_title(f"{subject}: {chart.title}", loc="left", parse_math=False)
    axes.grid(color="#e6e9ec")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="lower center", ncols=7, frameon=False, fontsize=8.5)
    return figure
