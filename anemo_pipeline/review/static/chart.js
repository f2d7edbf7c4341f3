// Four panels on one time axis. Times are milliseconds on the logger's clock, spelt as if UTC.
const PANELS = {
  speed: { axis: "y", domain: [0.64, 1], title: "speed, m/s", rangemode: "tozero" },
  ratio: { axis: "y2", domain: [0.3, 0.6] },
  direction: { axis: "y3", domain: [0.14, 0.26], title: "direction, °", range: [0, 360], dtick: 180 },
  temperature: { axis: "y4", domain: [0, 0.1], title: "°C", nticks: 3 },
};
const MARGIN = { l: 58, r: 10, t: 4, b: 38 };
const OWN = "#d55e00", REFERENCE = "#0072b2", OTHER = "#bcc3ca", WEATHER = "#5a6672";
const EACH_ROW = "#efc3a1", MEDIAN = "#1f2933", FLAGGED = "#fbe6e3";

// Plotly is large, so it loads while the server reads the rows.
const loaded = new Promise((onload, onerror) =>
  document.head.append(Object.assign(document.createElement("script"), { src: "plotly.js", onload, onerror })));

const exact = (ms) => new Date(ms).toISOString().slice(0, 23);
// Plotly reads tags and templates in a name.
const inert = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function colourOf({ name, panel }, sensor, reference) {
  if (panel === "ratio") return name === "median" ? MEDIAN : EACH_ROW;
  if (name === sensor) return OWN;
  return name === reference ? REFERENCE : panel === "speed" ? OTHER : WEATHER;
}

// Pairs of text and colour.
export function legendOf({ lines, kind, reference }, sensor) {
  const coloured = (colour) => lines.filter((line) => colourOf(line, sensor, reference) === colour).map((line) => line.name);
  const compared = `${sensor} ${kind === "anemometer" ? "/" : "−"} ${reference}`;
  return [
    [sensor, OWN], [reference, REFERENCE], [coloured(OTHER).length && "other anemometers", OTHER],
    [reference && compared, EACH_ROW], [reference && "its median", MEDIAN],
    [coloured(WEATHER).join(", "), WEATHER], ["left out", FLAGGED],
  ].filter(([text]) => text);
}

export async function draw(chart, plot, sensor, range) {
  // The sensor and its reference lie on top of the rest.
  const depth = ({ name }) => [plot.reference, sensor].indexOf(name);
  const traces = plot.lines.toSorted((one, other) => depth(one) - depth(other)).map((line) => ({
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
    width: chart.clientWidth, height: chart.clientHeight, margin: MARGIN,
    showlegend: false, dragmode: false, hovermode: "closest",
    xaxis: { type: "date", range: range.map(exact), anchor: "y4" },
    shapes: path ? [{ type: "path", path, yref: "paper", layer: "below", fillcolor: FLAGGED, line: { width: 0 } }] : [],
  };
  for (const { axis, title, ...rest } of Object.values(PANELS)) {
    layout[axis.replace("y", "yaxis")] = { ...rest, title: { text: title, font: { size: 12 } }, zeroline: false };
    // An empty panel keeps its axis.
    traces.push({ x: [], y: [], yaxis: axis });
  }
  layout.yaxis2.title.text = plot.kind === "anemometer" ? "ratio" : "difference";
  const [low, high] = plot.ratio_range ?? [], room = 0.15 * (high - low) + 0.005;
  Object.assign(layout.yaxis2, plot.ratio_range ? { range: [low - room, high + room] } : { showticklabels: false });
  await loaded;
  return Plotly.react(chart, traces, layout, { displayModeBar: false, doubleClick: false });
}

// Where the panels lie within the chart, in pixels.
export function frameOf({ clientWidth, clientHeight }) {
  const { l, r, t, b } = MARGIN;
  return { left: l, top: t, width: clientWidth - l - r, height: clientHeight - t - b };
}
