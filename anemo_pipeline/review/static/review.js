// The server thins the rows, works out effects and keeps the decisions. Users' text is set as text only.
import { draw, frameOf, legendOf, spelt } from "./chart.js";

const HOUR = 3600e3;
const EFFECTS = { logged: "as logged", now: "now", confirm: "if confirmed", dismiss: "if dismissed", exclude: "if excluded" };
const $ = (id) => document.getElementById(id);
const undoes = [];
let state = { findings: [], sites: [] }, site, sensor, reference, finding, range, drawing, outdated, dragged;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function ask(call, body) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(`api/${call}`, request).catch(() => {
    throw new Error("The server has stopped. Start anemo review again.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

function say(...problems) {
  $("problems").textContent = [...problems, state.problem, ...(site?.problems ?? [])].filter(Boolean).join("\n");
}
addEventListener("unhandledrejection", (event) => say(event.reason.message));

function offer(select, names, chosen) {
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

const titleOf = (one) => `${one.sensor ?? "All sensors"}: ${one.kind.replace("_", " ")}` +
  (one.loss_pct ? `, ${Math.abs(one.loss_pct).toFixed(1)} % ${one.loss_pct > 0 ? "low" : "high"}` : "");
const datesOf = (one) => (one.end === null ? `from ${spelt(one.start)}` : `${spelt(one.start)} to ${spelt(one.end)}`);
const isSame = (one, other) => other && ["site", "sensor", "kind"].every((key) => one[key] === other[key]) &&
  one.start < (other.end ?? Infinity) && other.start < (one.end ?? Infinity);

function stretch() {
  const [start, end] = [$("start"), $("end")].map(({ value }) => {
    const [, day, time] = value.trim().match(/^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d))?$/) ?? [];
    const ms = Date.parse(`${day}T${time ?? "00:00"}Z`);
    if (value.trim() && !(day && spelt(ms || 0).startsWith(day))) throw new Error(`Write "${value}" as 2024-03-31 14:50.`);
    return value.trim() ? ms : null;
  });
  if (start === null) throw new Error("Choose a stretch first: drag over the chart, or type its times.");
  return { start, end };
}

async function refresh() {
  const news = await ask("state", { site: $("filter").value || null, version: state.version });
  state = { ...state, ...news };
  $("status").textContent = state.busy ? "Saved. Updating the results…" : undoes.length ? "Saved." : "";
  if (!news.sites) return state.problem && say();
  const filter = $("filter").value;
  offer($("filter"), state.sites.map((one) => one.name), filter);
  $("filter").prepend(new Option("all sites", "", false, !filter));
  $("count").textContent = `${state.open} of ${state.total} open`;
  site = state.sites.find((one) => one.name === site?.name);
  finding = state.findings.find((one) => isSame(one, finding) && one.start === finding.start) ??
    state.findings.find((one) => isSame(one, finding));
  if (!state.sites.length) return say("No site has a continuous record to review.");
  return site ? show() : choose(state.findings.find((one) => one.state === "open") ?? state.findings[0], filter || undefined);
}

function choose(chosen, siteName = chosen?.site ?? state.sites[0].name, sensorName = chosen?.sensor) {
  const stays = !chosen && site?.name === siteName;
  site = state.sites.find((one) => one.name === siteName);
  [finding, sensor, reference] = [chosen, site.sensors.find(([name]) => name === sensorName) ?? site.sensors[0], null];
  if (!stays) {
    [$("start").value, $("end").value, $("note").value] = [spelt(chosen?.start ?? null), spelt(chosen?.end ?? null), ""];
    $("all").checked = false;
    range = chosen ? around(chosen, 0.7) : [site.start, site.end];
  }
  return show();
}

function around({ start, end }, margin) {
  const length = Math.max((end ?? site.end) - start, HOUR);
  return [Math.max(start - margin * length, site.start), Math.min(start + (1 + margin) * length, site.end)];
}

function show() {
  $("queue").replaceChildren(...state.findings.map((one) => element("li", {}, element(
    "button", { className: `${one.kind} ${one.state}`, ariaCurrent: one === finding, tabIndex: one === finding ? 0 : -1, onclick: () => choose(one) },
    element("i", {}, one.state === "open" ? "" : one.state), element("b", {}, titleOf(one)),
    element("small", {}, `${one.site} · ${datesOf(one)}`)))));
  $("queue").querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
  offer($("site"), state.sites.map((one) => one.name), site.name);
  offer($("sensor"), site.sensors.map(([name]) => name), sensor[0]);
  $("title").textContent = finding ? `${titleOf(finding)}.` : sensor[0];
  $("caption").textContent = site.caption;
  $("reason").textContent = finding?.reason ?? "";
  $("file").textContent = [site.file, ...site.cleaning_files].join(", and ");
  $("decisions").replaceChildren(...site.decisions.toReversed().map((line) => element(
    "li", {}, element("button", { ariaLabel: "Remove", onclick: () => save("change", { site: site.name, remove: [line] }) }, "×"),
    `${line.decision} ${line.sensor ?? "all"}, ${datesOf(line)} ${line.note}`)));
  for (const key of "cd") document.querySelector(`[data-key=${key}]`).disabled = !finding;
  say();
  return Promise.all([zoom(...range), showEffects()]);
}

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
      const [[name, kind], [start, end]] = [sensor, range];
      const plot = await ask("plot", { site: site.name, sensor: name, reference, start, end });
      if (name === sensor[0]) offer($("reference"), plot.references, reference ??= plot.reference);
      await draw($("chart"), plot, name, kind === "anemometer", [start, end]);
      $("legend").replaceChildren(...legendOf(plot, name).map(([text, colour]) =>
        element("span", { style: `border-color: ${colour}` }, text)));
      showStretch();
    }
  } finally {
    $("chart").ariaBusy = drawing = false;
  }
}

function showStretch() {
  const { width, height } = frameOf($("chart")), { l, t } = $("chart").layout.margin;
  const [from, to] = [$("start"), $("end")].map(({ value }) => (Date.parse(`${value.replace(" ", "T")}Z`) - range[0]) / (range[1] - range[0]))
    .map((share) => (Number.isNaN(share) ? 1 : Math.min(Math.max(share, 0), 1)));
  $("band").style = `left: ${l + from * width}px; width: ${(to - from) * width}px; top: ${t}px; height: ${height}px`;
  $("band").hidden = to <= from;
}

async function showEffects() {
  const chosen = $("start").value ? stretch() : { start: site.start }, asked = JSON.stringify([site.name, sensor, $("start").value, $("end").value]);
  const effects = await ask("effects", { site: site.name, sensor: sensor[0], finding, ...chosen });
  if (asked !== JSON.stringify([site.name, sensor, $("start").value, $("end").value])) return;
  if (!$("start").value) delete effects.exclude;
  $("effects").replaceChildren(...Object.entries(effects).map(([name, { mean_m_s, recovery_pct }]) => element(
    "tr", {}, ...[EFFECTS[name], mean_m_s?.toFixed(3) ?? "", recovery_pct.toFixed(2)].map((text) => element("td", {}, text)))));
}

async function save(call, body) {
  undoes.push(await ask(call, body));
  await refresh();
}

async function decide(action) {
  if (action !== "exclude" && !finding) return;
  const ends = action === "dismiss" ? { start: finding.start, end: finding.end } : stretch();
  await save("decide", { site: site.name, sensor: $("all").checked ? null : sensor[0], action, finding, note: $("note").value, ...ends });
  $("note").value = "";
  const next = state.findings.slice(state.findings.indexOf(finding) + 1).find((one) => one.state === "open");
  if (action !== "exclude" && next) await choose(next);
}

async function undo() {
  if (!undoes.length) return;
  await ask("change", undoes.at(-1));
  undoes.pop();
  await refresh();
}

const step = (by) => { const next = state.findings[state.findings.indexOf(finding) + by]; return next && choose(next); };
const scale = (factor, at = (range[0] + range[1]) / 2) => zoom(...range.map((end) => at + factor * (end - at)));
const pan = (share) => zoom(...range.map((end) => end + share * (range[1] - range[0])));
const KEYS = {
  j: () => step(1), k: () => step(-1), ArrowDown: () => step(1), ArrowUp: () => step(-1),
  c: () => decide("confirm"), d: () => decide("dismiss"), x: () => decide("exclude"), u: undo,
  "+": () => scale(1 / 3), "=": () => scale(1 / 3), "-": () => scale(3), ArrowLeft: () => pan(-0.4), ArrowRight: () => pan(0.4),
  a: () => zoom(site.start, site.end), z: () => zoom(...around(stretch(), 0.15)),
  s: () => zoom(stretch().start - 48 * HOUR, stretch().start + 48 * HOUR),
  n: () => $("note").focus(), t: () => $("start").select(), e: () => $("all").click(),
};
// In turn, so that a key which follows a decision acts on the next finding and not on the last.
let turn = Promise.resolve();
const press = (key) => { turn = turn.then(KEYS[key]).catch((error) => say(error.message)); };

addEventListener("keydown", (event) => {
  if (event.target.matches("input:not([type=checkbox]), select")) {
    if (event.key === "Escape" || event.key === "Enter") event.target.blur();
  } else if (site && Object.hasOwn(KEYS, event.key) && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    if ("nte".includes(event.key)) KEYS[event.key]();
    else if (!event.repeat || !("cdxu".includes(event.key) || drawing)) press(event.key);
  }
});
for (const button of document.querySelectorAll("[data-key]")) button.onclick = () => press(button.dataset.key);

function timeAt({ clientX }) {
  const { left, width } = frameOf($("chart"));
  return range[0] + Math.min(Math.max((clientX - left) / width, 0), 1) * (range[1] - range[0]);
}

$("chart").addEventListener("wheel", (event) => {
  event.preventDefault();
  scale(event.deltaY > 0 ? 1.5 : 1 / 1.5, timeAt(event));
}, { passive: false });
$("chart").addEventListener("pointerdown", (event) => {
  // At an edge of the stretch the other one stays, even if it is blank or out of sight.
  const { left, right } = $("band").getBoundingClientRect();
  const stays = Math.abs(event.clientX - left) < 6 ? $("end") : Math.abs(event.clientX - right) < 6 ? $("start") : null;
  dragged = { x: event.clientX, anchor: stays ? Date.parse(`${stays.value.replace(" ", "T")}Z`) || Infinity : timeAt(event) };
  document.activeElement.blur();
});
addEventListener("pointermove", (event) => {
  if (!dragged || (!dragged.moved && Math.abs(event.clientX - dragged.x) < 4)) return;
  const ends = [dragged.anchor, timeAt(event)].sort((a, b) => a - b).map((ms) => Math.round(ms / site.step) * site.step);
  [$("start").value, $("end").value] = ends.map((ms) => spelt(ms === Infinity ? null : ms));
  dragged.moved = true;
  showStretch();
});
addEventListener("pointerup", () => {
  if (dragged?.moved) showEffects();
  dragged = null;
});

$("start").onchange = $("end").onchange = () => { say(); showStretch(); return showEffects(); };
$("filter").onchange = ({ target }) => { target.blur(); site = finding = null; return refresh(); };
$("site").onchange = ({ target }) => choose(null, target.value);
$("sensor").onchange = ({ target }) => choose(null, site.name, target.value);
$("reference").onchange = ({ target }) => { reference = target.value; return zoom(...range); };
addEventListener("resize", () => range && showStretch());

await refresh();
// Another tab, an editor or a run may have changed something.
setInterval(refresh, 2000);
