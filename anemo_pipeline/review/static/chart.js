// Four panels on one time axis. Times are milliseconds on the logger's clock, spelt as if UTC.
const PANELS = {
  speed: { axis: "y", domain: [0.62, 1], title: "speed, m/s" },
  ratio: { axis: "y2", domain: [0.3, 0.59] },
  direction: { axis: "y3", domain: [0.14, 0.27], title: "direction, °", range: [0, 360], dtick: 90 },
  temperature: { axis: "y4", domain: [0, 0.11], title: "°C" },
};
const OWN = "#d55e00", REFERENCE = "#0072b2", OTHER = "#aab2ba", MEDIAN = "#1f2933", FLAGGED = "#f3d9d6";

export const spelt = (ms) => (ms === null ? "" : new Date(ms).toISOString().slice(0, 16).replace("T", " "));
const exact = (ms) => new Date(ms).toISOString().slice(0, 23);
// Plotly reads tags and templates in a name.
const inert = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function colourOf({ name, panel }, sensor, reference) {
  if (panel === "ratio") return name === "median" ? MEDIAN : "#efc3a1";
  if (name === sensor) return OWN;
  return name === reference ? REFERENCE : panel === "speed" ? OTHER : "#5a6672";
}

export function legendOf({ lines, reference }, sensor) {
  return [...lines.map((line) => [line.name, colourOf(line, sensor, reference)]), ["flagged", FLAGGED]];
}

export function draw(chart, plot, sensor, isCup, range) {
  const traces = plot.lines.toReversed().map((line) => ({
    x: line.x, y: line.y, yaxis: PANELS[line.panel].axis, mode: "lines",
    hovertemplate: `%{x|%Y-%m-%d %H:%M}<br>${inert(line.name)}: %{y}<extra></extra>`,
    line: {
      color: colourOf(line, sensor, plot.reference), simplify: false,
      width: line.panel === "direction" ? 2.5 : line.name === "median" ? 2 : 1,
    },
  }));
  const path = plot.flagged.map((run) => run.map(exact).map((time) => time.replace("T", "_")))
    .map(([from, to]) => `M${from},0L${to},0L${to},1L${from},1Z`).join("");
  const layout = {
    margin: { l: 58, r: 10, t: 4, b: 38 }, showlegend: false, dragmode: false, hovermode: "closest",
    xaxis: { type: "date", range: range.map(exact), anchor: "y4" },
    shapes: path ? [{ type: "path", path, yref: "paper", layer: "below", fillcolor: FLAGGED, opacity: 0.6, line: { width: 0 } }] : [],
  };
  for (const { axis, title, ...rest } of Object.values(PANELS)) {
    layout[axis.replace("y", "yaxis")] = { ...rest, title: { text: title, font: { size: 12 } }, zeroline: false };
    // An empty panel keeps its axis.
    traces.push({ x: [], y: [], yaxis: axis });
  }
  layout.yaxis2.title.text = isCup ? "ratio" : "difference";
  if (plot.ratio_range) {
    const [low, high] = plot.ratio_range, margin = 0.15 * (high - low) + 0.005;
    layout.yaxis2.range = [low - margin, high + margin];
  }
  return Plotly.react(chart, traces, layout, { displayModeBar: false, responsive: true, doubleClick: false });
}

// Where the time axis lies on the screen.
export function frameOf(chart) {
  const { left, top, width, height } = chart.getBoundingClientRect(), { l, r, t, b } = chart.layout.margin;
  return { left: left + l, top: top + t, width: width - l - r, height: height - t - b };
}
