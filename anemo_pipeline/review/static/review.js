// The server thins the rows, works out effects and keeps the decisions. Users' text is set as text only.
import { draw, legendOf, valuesAt } from "./chart.js";
import { hasStretch, onStretchChange, setStretch, showBand, spelt, stretch, rowAt, timeAt } from "./stretch.js";

const HOUR = 3600e3;
const EFFECTS = { logged: "as logged", now: "now", confirm: "if confirmed", dismiss: "if dismissed", exclude: "if excluded" };
const DONE = { confirm: "Confirmed", dismiss: "Dismissed", reopen: "Reopened" };
const $ = (id) => document.getElementById(id);
const undoes = [];
let state = { findings: [], sites: [] }, site, sensor, reference, finding, range;
let drawing, drawn, drawnSize, outdated, lastEffects, lastDone = "", lost;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function ask(call, body) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(`api/${call}`, request).catch(() => {
    lost = true;
    throw new Error("The server has stopped, so nothing is saved now. Start anemo review again.");
  });
  if (lost) say();
  lost = false;
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

function say(...problems) {
  $("problems").textContent = [...problems, state.problem, ...(site?.problems ?? [])].filter(Boolean).join("\n");
}
const complain = (error) => say(error.message);
addEventListener("unhandledrejection", (event) => complain(event.reason));

// In turn, so that a key which follows a decision acts on the next finding and not on the last.
let turn = Promise.resolve();
const inTurn = (work) => (turn = turn.then(work).catch(complain));

function offer(select, names, chosen) {
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

const namesOf = ({ sensors }) => (sensors.length > 2 ? `${sensors.length} sensors` : sensors.map((name) => name ?? "The site").join(", "));
const titleOf = (one) => `${namesOf(one)}: ${one.kind.replace("_", " ")}` +
  (one.loss_pct ? `, ${Math.abs(one.loss_pct).toFixed(1)} % ${one.loss_pct > 0 ? "low" : "high"}` : "");
const datesOf = (one) => (one.end === null ? `from ${spelt(one.start)}` : `${spelt(one.start)} to ${spelt(one.end)}`);

// A run may have moved its ends.
function listed(old) {
  const same = state.findings.filter((one) => old && one.site === old.site && one.kind === old.kind &&
    one.sensors.includes(old.sensors[0]) && one.start < (old.end ?? Infinity) && old.start < (one.end ?? Infinity));
  return same.find((one) => one.start === old.start) ?? same[0];
}

async function refresh() {
  const filter = $("filter").value, news = await ask("state", { site: filter || null, version: state.version });
  const problem = state.problem;
  state = { ...state, ...news };
  $("status").textContent = `${lastDone}${state.busy ? " Updating the results…" : ""}`;
  if (!news.sites) return problem === state.problem || say();
  if (!state.sites.length) return say("No site has a continuous record to review.");
  offer($("filter"), state.sites.map((one) => one.name), filter);
  $("filter").prepend(new Option("all sites", "", false, !filter));
  $("count").textContent = `${state.open} of ${state.total} open`;
  [site, finding] = [state.sites.find((one) => one.name === site?.name), listed(finding)];
  const first = state.findings.find((one) => one.state === "open") ?? state.findings[0];
  return site ? show() : choose(first, filter || undefined);
}

function choose(chosen, siteName = chosen?.site ?? state.sites[0].name) {
  site = state.sites.find((one) => one.name === siteName);
  [finding, sensor, reference] = [chosen, chosen?.sensors.find((name) => site.sensors.includes(name)) ?? site.sensors[0], null];
  range = chosen ? around(chosen, 0.7) : [site.start, site.end];
  clearForm();
  return show();
}

function chooseSensor(name) {
  [finding, sensor, reference] = [finding?.sensors.includes(name) ? finding : null, name, null];
  return show();
}

function clearForm() {
  setStretch(finding ?? {});
  [$("note").value, $("all").checked] = ["", false];
}

function around({ start, end }, margin) {
  const length = Math.max((end ?? site.end) - start, HOUR);
  return [Math.max(start - margin * length, site.start), Math.min(start + (1 + margin) * length, site.end)];
}

function show() {
  showQueue();
  showDecisions();
  offer($("site"), state.sites.map((one) => one.name), site.name);
  offer($("sensor"), site.sensors, sensor);
  $("caption").textContent = site.caption;
  $("title").textContent = finding ? `${titleOf(finding)}.` : sensor;
  $("reason").textContent = finding?.sensors.length > 1
    ? `${sensor}: ${finding.reasons[finding.sensors.indexOf(sensor)]} A decision holds for ${finding.sensors.join(", ")}.`
    : finding?.reasons[0] ?? "";
  const possible = { c: finding, d: finding, r: finding && finding.state !== "open", u: undoes.length };
  for (const key in possible) document.querySelector(`[data-key=${key}]`).disabled = !possible[key];
  say();
  return zoom(...range).then(() => showEffects().catch(complain));
}

function showQueue() {
  const focused = $("queue").contains(document.activeElement);
  $("queue").replaceChildren(...state.findings.map((one) => element("li", {}, element(
    "button", {
      className: `${one.kind} ${one.state}`, ariaCurrent: one === finding, tabIndex: one === finding ? 0 : -1,
      onclick: () => inTurn(() => choose(listed(one))),
    },
    element("i", {}, one.state === "open" ? "" : one.state), element("b", {}, titleOf(one)),
    element("small", {}, state.sites.length > 1 ? one.site : ""), element("small", {}, datesOf(one))))));
  const current = $("queue").querySelector("[aria-current=true]");
  current?.scrollIntoView({ block: "nearest" });
  if (focused) current?.focus();
}

function showDecisions() {
  $("file").textContent = [site.file, ...site.cleaning_files].join(", and ");
  $("decisions").replaceChildren(...site.decisions.toReversed().map((line) => {
    const text = `${line.decision} ${line.sensor ?? "all"}, ${datesOf(line)} ${line.note}`, change = { site: site.name, remove: [line] };
    const remove = () => inTurn(() => save("change", change, "Removed a line."));
    const look = () => { range = around(line, 0.7); return chooseSensor(site.sensors.includes(line.sensor) ? line.sensor : sensor); };
    return element("li", {}, element("button", { ariaLabel: `Remove: ${text}`, onclick: remove }, "×"), element("button", { onclick: look }, text));
  }));
}

const sizeOfChart = () => `${$("chart").clientWidth} ${$("chart").clientHeight}`;

async function zoom(from, to) {
  const length = Math.min(Math.max(to - from, HOUR), site.end - site.start);
  from = Math.min(Math.max((from + to - length) / 2, site.start), site.end - length);
  [range, outdated] = [[from, from + length], true];
  if (drawing) return;
  // One request at a time: a turning wheel asks for far more than can be drawn.
  $("chart").ariaBusy = drawing = true;
  try {
    while (outdated) {
      outdated = false;
      const view = { site: site.name, sensor, reference, start: range[0], end: range[1] }, plot = await ask("plot", view);
      if (view.site !== site.name || view.sensor !== sensor) continue;
      offer($("reference"), plot.references, reference ??= plot.reference);
      $("legend").replaceChildren(...legendOf(plot, sensor).map(([text, colour]) =>
        element("span", { style: `border-color: ${colour}` }, text)));
      [drawn, drawnSize] = [plot, sizeOfChart()];
      await draw($("chart"), plot, sensor, [view.start, view.end]);
      showBand({ range: [view.start, view.end], step: site.step });
    }
  } finally {
    $("chart").ariaBusy = drawing = false;
  }
}

async function showEffects() {
  const chosen = hasStretch(), asked = (lastEffects = { site: site.name, sensor, finding, ...(chosen ? stretch() : { start: site.start }) });
  const effects = await ask("effects", asked);
  if (asked !== lastEffects) return;
  $("subject").textContent = `${sensor}, whole record`;
  const rows = Object.entries(effects).filter(([name]) => chosen || !["exclude", "confirm"].includes(name));
  $("effects").replaceChildren(...rows.map(([name, { mean_m_s, recovery_pct }]) => {
    const change = 100 * (mean_m_s / effects.logged.mean_m_s - 1);
    const changed = name === "logged" || !mean_m_s ? "" : `${change < 0 ? "−" : "+"}${Math.abs(change).toFixed(2)} %`;
    const cells = [EFFECTS[name], mean_m_s?.toFixed(3) ?? "", changed, `${recovery_pct.toFixed(2)} %`];
    return element("tr", {}, ...cells.map((text) => element("td", {}, text)));
  }));
}

async function save(call, body, done) {
  undoes.push({ change: await ask(call, body), finding });
  lastDone = done;
  if (call === "decide") clearForm();
  await refresh();
}

async function decide(action) {
  if (action !== "exclude" && !finding) return;
  const { start, end } = ["confirm", "exclude"].includes(action) ? stretch() : finding;
  const intent = { site: site.name, sensor: $("all").checked ? null : sensor, action, finding, note: $("note").value, start, end };
  const done = action === "exclude" ? `Excluded ${intent.sensor ?? "all sensors"}, ${datesOf(intent)}.` : `${DONE[action]} ${titleOf(finding)}.`;
  const later = state.findings.slice(state.findings.indexOf(finding) + 1);
  await save("decide", intent, done);
  const next = later.map(listed).find((one) => one?.state === "open");
  if (next && ["confirm", "dismiss"].includes(action)) await choose(next);
}

async function undo() {
  if (!undoes.length) return;
  await ask("change", undoes.at(-1).change);
  const undone = undoes.pop();
  lastDone = "Undone.";
  await refresh();
  const subject = listed(undone.finding);
  if (subject && subject !== finding) await choose(subject);
}

const step = (by) => { const next = state.findings[state.findings.indexOf(finding) + by]; return next && choose(next); };
const scale = (factor, at = (range[0] + range[1]) / 2) => zoom(...range.map((end) => at + factor * (end - at)));
const pan = (share) => zoom(...range.map((end) => end + share * (range[1] - range[0])));
const closeUp = (time) => zoom(time - 48 * HOUR, time + 48 * HOUR);
const KEYS = {
  j: () => step(1), k: () => step(-1), ArrowDown: () => step(1), ArrowUp: () => step(-1),
  c: () => decide("confirm"), d: () => decide("dismiss"), r: () => decide("reopen"), x: () => decide("exclude"), u: undo,
  "+": () => scale(1 / 3), "=": () => scale(1 / 3), "-": () => scale(3), ArrowLeft: () => pan(-0.4), ArrowRight: () => pan(0.4),
  a: () => zoom(site.start, site.end), z: () => zoom(...around(stretch(), 0.15)),
  s: () => closeUp(stretch().start), f: () => closeUp(stretch().end ?? site.end), e: () => $("all").click(),
};
// At once, or the letters that follow would be taken for commands.
const FIELDS = { n: "note", t: "start" };

addEventListener("keydown", (event) => {
  if (event.target.matches("input:not([type=checkbox]), select")) {
    if (event.key === "Escape" || (event.key === "Enter" && event.target.matches("input"))) event.target.blur();
  } else if (site && (KEYS[event.key] || FIELDS[event.key]) && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    if (FIELDS[event.key]) $(FIELDS[event.key]).select();
    else if (!event.repeat || !("cdrxu".includes(event.key) || drawing)) inTurn(KEYS[event.key]);
  }
});
for (const button of document.querySelectorAll("[data-key]")) button.onclick = () => inTurn(KEYS[button.dataset.key]);
// After a choice with the mouse, the keys are commands again.
for (const select of document.querySelectorAll("select")) select.oninput = () => select.matches(":hover") && select.blur();

$("chart").addEventListener("wheel", (event) => {
  event.preventDefault();
  if (!drawn) return;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((event.deltaX || event.deltaY) / 1000);
  else scale(1.5 ** Math.min(Math.max(event.deltaY / 50, -1), 1), timeAt(event));
}, { passive: false });
$("chart").onpointerleave = () => $("readout").replaceChildren();
$("chart").onpointermove = (event) => {
  if (!drawn || drawing) return;
  const time = rowAt(event), values = drawn.every_row ? valuesAt(drawn, sensor, time, site.step) : [];
  $("readout").textContent = [spelt(time), ...values].join(" · ");
};
onStretchChange(() => { say(); showEffects().catch(complain); });
$("filter").onchange = () => inTurn(() => { site = finding = state.version = undefined; return refresh(); });
$("site").onchange = ({ target }) => choose(null, target.value);
$("sensor").onchange = ({ target }) => chooseSensor(target.value);
$("reference").onchange = ({ target }) => { reference = target.value; return zoom(...range); };
new ResizeObserver(() => range && drawnSize !== sizeOfChart() && zoom(...range)).observe($("chart"));

// Another tab, an editor or a run may have changed something.
for (;;) {
  await inTurn(refresh);
  await new Promise((resume) => setTimeout(resume, 2000));
}
