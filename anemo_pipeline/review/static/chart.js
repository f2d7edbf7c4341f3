// Four panels on one time axis. Times are milliseconds on the logger's clock, spelt as if UTC.
const { ColumnDataSource, DataRange1d, FixedTicker, Plotting, Range1d } = Bokeh;
Bokeh.set_log_level("warn");

// Each with its share of the height.
const PANELS = { speed: 0.38, ratio: 0.33, direction: 0.16, temperature: 0.13 };
const MARGIN = { left: 74, right: 10, top: 6, bottom: 44 };
const OWN = "#d55e00", REFERENCE = "#0072b2", OTHER = "#bcc3ca", WEATHER = "#5a6672";
const EACH_ROW = "#efc3a1", MEDIAN = "#1f2933", FLAGGED = "#fbe6e3";
const TIME = "%H:%M\n%F";
const field = (name) => ({ field: name });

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

function panelOf(name, label, y_range) {
  const isLast = name === "temperature";
  const figure = Plotting.figure({
    tools: [], toolbar_location: null, x_axis_type: "datetime", x_range: new Range1d(), y_range, y_axis_label: label,
    min_border_left: MARGIN.left, min_border_right: MARGIN.right, min_border_top: MARGIN.top,
    min_border_bottom: isLast ? MARGIN.bottom : 6, outline_line_color: null,
  });
  const [flagged, lines] = [{ x0: [], x1: [] }, { x: [], y: [], name: [], colour: [], width: [] }].map((data) => new ColumnDataSource({ data }));
  figure.vstrip({ x0: field("x0"), x1: field("x1"), source: flagged, color: FLAGGED, level: "image" });
  figure.multi_line({
    xs: field("x"), ys: field("y"), source: lines, line_color: field("colour"), line_width: field("width"),
    line_cap: name === "direction" ? "round" : "butt",
  });
  const [[xaxis], [yaxis]] = [figure.xaxes, figure.yaxes];
  xaxis.visible = isLast;
  xaxis.formatter.setv({ months: "%Y-%m", days: "%F", hours: TIME, hourmin: TIME, minutes: TIME });
  yaxis.setv({ axis_label_text_font_style: "normal", axis_label_text_font_size: "12px", minor_tick_line_color: null });
  if (name === "direction") yaxis.ticker = figure.ygrids[0].ticker = new FixedTicker({ ticks: [0, 180, 360] });
  else yaxis.ticker.desired_num_ticks = isLast ? 3 : 5;
  return { name, figure, flagged, lines, yaxis };
}

const panels = [
  panelOf("speed", "speed, m/s", new DataRange1d({ start: 0 })),
  panelOf("ratio", "ratio", new Range1d()),
  panelOf("direction", "dir., °", new Range1d({ start: 0, end: 360 })),
  panelOf("temperature", "°C", new DataRange1d()),
];

// Not `view.ready`: that waits for ever once Bokeh has merged two paints that came close together.
function painted(view) {
  return new Promise((resolve) => {
    const done = () => { view.repainted.disconnect(done); resolve(); };
    view.repainted.connect(done);
    view.request_paint();
  });
}

// Resolves once it is on the screen.
export function draw(chart, plot, sensor, [start, end]) {
  // The sensor and its reference lie on top of the rest.
  const depth = ({ name }) => [plot.reference, sensor].indexOf(name);
  const [low, high] = plot.ratio_range ?? [1, 1], room = 0.15 * (high - low) + 0.005;
  panels[1].figure.y_range.setv({ start: low - room, end: high + room });
  panels[1].yaxis.axis_label = plot.kind === "anemometer" ? "ratio" : "difference";
  return Promise.all(panels.map(async (panel) => {
    const own = plot.lines.filter((line) => line.panel === panel.name).sort((one, other) => depth(one) - depth(other));
    const height = PANELS[panel.name] * (chart.clientHeight - MARGIN.bottom) + (panel === panels.at(-1)) * MARGIN.bottom;
    panel.figure.setv({ width: chart.clientWidth, height: Math.floor(height) });
    panel.figure.xaxes[0].ticker.desired_num_ticks = Math.min(Math.floor(chart.clientWidth / 120), 9);
    panel.figure.x_range.setv({ start, end });
    panel.flagged.data = { x0: plot.flagged.map((run) => run[0]), x1: plot.flagged.map((run) => run[1]) };
    panel.lines.data = {
      x: own.map((line) => Float64Array.from(line.x)), y: own.map((line) => Float64Array.from(line.y, (value) => value ?? NaN)),
      name: own.map((line) => line.name), colour: own.map((line) => colourOf(line, sensor, plot.reference)),
      width: own.map((line) => (panel.name === "direction" ? 2.5 : line.name === "median" ? 2 : 1)),
    };
    panel.view ??= await Plotting.show(panel.figure, chart.appendChild(document.createElement("div")));
    await painted(panel.view);
  }));
}

// The names and values of the row at this time.
export function valuesAt({ lines, reference }, sensor, time, step) {
  return lines.filter((line) => line.panel !== "ratio" && colourOf(line, sensor, reference) !== OTHER).flatMap(({ name, x, y }) => {
    const row = x.findIndex((own, place) => Math.abs(own - time) <= step / 2 && y[place] !== null);
    return row < 0 ? [] : `${name} ${y[row]}`;
  });
}

// Where the panels lie within the chart, in pixels.
export function frameOf({ clientWidth, clientHeight }) {
  const { left, right, top, bottom } = MARGIN;
  return { left, top, width: clientWidth - left - right, height: clientHeight - top - bottom };
}
