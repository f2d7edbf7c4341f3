// The server thins the rows, works out effects and keeps the decisions. Users' text is set as text only.
import { draw, legendOf, valuesAt } from "./chart.js";
import { hasStretch, onStretchChange, setStretch, showBand, spelt, stretch, rowAt, timeAt } from "./stretch.js";

const HOUR = 3600e3;
const EFFECTS = { logged: "as logged", now: "now", confirm: "if confirmed", dismiss: "if dismissed", exclude: "if excluded" };
const DONE = { confirm: "Confirmed", dismiss: "Dismissed", reopen: "Reopened", exclude: "Excluded" };
const $ = (id) => document.getElementById(id);
const undoes = [];
let state = { findings: [], sites: [] }, site, sensor, reference, finding, range;
let drawing, drawn, drawnSize, outdated, lastEffects, lastDone = "", lost, complaint;
// The finding as it was when the form was filled, and how many keys and clicks there have been.
let seen, inputs = 0;
// The count of inputs at a decision whose outcome is not on the screen yet.
let pending;
const COVERED = { excluded: "Other lines exclude most of its rows.", kept: "Other lines keep most of its rows." };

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
  if (lost) say("");
  lost = false;
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

function say(message = complaint) {
  $("problems").textContent = [(complaint = message), state.problem, ...(site?.problems ?? [])].filter(Boolean).join("\n");
  $("retry").hidden = !state.problem || state.busy;
}
const complain = (error) => say(error.message);
addEventListener("unhandledrejection", (event) => complain(event.reason));

// Only the server is asked in turn. The form follows a key at once, so that it never overwrites what is typed next.
let turn = Promise.resolve();
const inTurn = (work) => (turn = turn.then(work).catch(complain));

function offer(select, names, chosen) {
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

const namesOf = ({ sensors }) => (sensors.length > 2 ? `${sensors.length} sensors` : sensors.map((name) => name ?? "The site").join(", "));
const titleOf = (one) => `${namesOf(one)}: ${one.kind.replace("_", " ")}` +
  (one.loss_pct ? `, ${Math.abs(one.loss_pct).toFixed(1)} % ${one.loss_pct > 0 ? "low" : "high"}` : "");
const datesOf = (one) => (one.end === null ? `from ${spelt(one.start)}` : `${spelt(one.start)} to ${spelt(one.end)}`);

const TAG = /^\[([a-z_]+)(?:, [^\]]*)?\]\s*/;
const remarkOf = (line) => line.note.replace(TAG, "");

// A run may have moved its ends.
function listed(old) {
  const same = state.findings.filter((one) => old && one.site === old.site && one.kind === old.kind &&
    one.sensors.includes(old.sensors[0]) && one.found.start < (old.found.end ?? Infinity) && old.found.start < (one.found.end ?? Infinity));
  const apart = (one) => Math.abs(one.found.start - old.found.start);
  return same.sort((one, other) => apart(one) - apart(other))[0];
}

async function refresh() {
  const filter = $("filter").value, news = await ask("state", { site: filter || null, version: state.version });
  state = { ...state, ...news };
  $("status").textContent = `${lastDone}${state.busy ? " Updating the results…" : ""}`;
  if (!news.sites) return say();
  if (!state.sites.length) return say("No site has a continuous record to review.");
  offer($("filter"), state.sites.map((one) => one.name), filter);
  $("filter").prepend(new Option("all sites", "", false, !filter));
  $("count").textContent = `${state.open} of ${state.total} open`;
  [site, finding] = [state.sites.find((one) => one.name === site?.name), listed(finding)];
  // Ends or a note that were entered stay, and are refused if the finding has been decided on since.
  if (seen && $("start").value === spelt(seen.start) && $("end").value === spelt(seen.end) && !$("note").value) fillForm();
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

function fillForm(always) {
  const moved = seen?.start !== finding?.start || seen?.end !== finding?.end;
  seen = finding;
  // Setting a field would drop the selection of someone who is about to type in it.
  if (moved || always) setStretch(finding ?? {});
}

function clearForm() {
  fillForm(true);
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
  const leftOut = finding?.state === "dismissed" && finding.left_out.length && `Other lines still exclude rows of ${finding.left_out.map((name) => name ?? "all sensors").join(", ")}.`;
  $("covered").textContent = COVERED[finding?.state] || leftOut || "";
  $("note").placeholder = finding?.lines.map(remarkOf).find(Boolean) ?? "";
  const possible = { c: finding, d: finding, r: finding?.lines.length, u: undoes.length };
  for (const key in possible) document.querySelector(`[data-key=${key}]`).disabled = !possible[key];
  say();
  return zoom(...range).then(() => showEffects().catch(complain));
}

function showQueue() {
  const focused = $("queue").contains(document.activeElement);
  $("queue").replaceChildren(...state.findings.map((one) => element("li", {}, element(
    "button", {
      className: `${one.kind} ${one.state}`, ariaCurrent: one === finding, tabIndex: one === finding ? 0 : -1,
      onclick: () => act(() => choose(listed(one))),
    },
    element("i", {}, one.state === "open" ? "" : one.state), element("b", {}, titleOf(one)),
    element("small", {}, state.sites.length > 1 ? one.site : ""), element("small", {}, datesOf(one))))));
  const current = $("queue").querySelector("[aria-current=true]");
  // Only the queue is scrolled: in one column, the page would jump away from the form.
  const [box, own] = [$("queue"), current ?? $("queue")].map((one) => one.getBoundingClientRect());
  $("queue").scrollTop += Math.min(own.top - box.top, Math.max(own.bottom - box.bottom, 0));
  if (focused) current?.focus({ preventScroll: true });
}

function showDecisions() {
  $("file").textContent = [site.file, ...site.cleaning_files].join(", and ");
  $("decisions").replaceChildren(...site.decisions.toReversed().map((line) => {
    const sensors = line.sensors.map((name) => name ?? "all sensors"), kind = line.note.match(TAG)?.[1];
    const subject = `${line.decision} ${kind ? titleOf({ sensors, kind }) : namesOf({ sensors })}`;
    const remove = (event) => act(() => save("change", { site: site.name, remove: [line] }, "Removed a decision."), event);
    const look = () => { range = around(line, 0.7); return chooseSensor(line.sensors.find((name) => site.sensors.includes(name)) ?? sensor); };
    return element("li", {}, element("button", { ariaLabel: `Remove: ${subject}, ${datesOf(line)}`, onclick: remove }, "×"),
      element("button", { onclick: look, title: `${sensors.join(", ")} ${line.note}` },
        element("b", {}, subject), " ", element("small", {}, datesOf(line)), ` ${remarkOf(line)}`));
  }));
}

const sizeOfChart = () => `${$("chart").clientWidth} ${$("chart").clientHeight}`;

// Resolves once the newest range is on the screen.
function zoom(from, to) {
  const length = Math.min(Math.max(to - from, HOUR), site.end - site.start);
  from = Math.min(Math.max((from + to - length) / 2, site.start), site.end - length);
  [range, outdated] = [[from, from + length], true];
  // One request at a time: a turning wheel asks for far more than can be drawn.
  return (drawing ??= drawUntilCurrent());
}

async function drawUntilCurrent() {
  $("chart").ariaBusy = true;
  try {
    while (outdated) {
      outdated = false;
      const view = { site: site.name, sensor, reference, start: range[0], end: range[1] }, plot = await ask("plot", view);
      if (view.site !== site?.name || view.sensor !== sensor) continue;
      offer($("reference"), plot.references, reference ??= plot.reference);
      $("legend").replaceChildren(...legendOf(plot, sensor).map(([text, colour]) =>
        element("span", { style: `border-color: ${colour}` }, text)));
      [drawn, drawnSize] = [plot, sizeOfChart()];
      await draw($("chart"), plot, sensor, [view.start, view.end]);
      showBand({ range: [view.start, view.end], step: site.step });
    }
  } finally {
    [$("chart").ariaBusy, drawing] = [false, null];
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

// Resolves once the outcome of a change is on the screen.
async function settle(work) {
  const mine = (pending = inputs);
  document.body.ariaBusy = true;
  await inTurn(async () => {
    lastDone = "";
    await work().catch((error) => say(`Nothing was saved. ${error.message}`));
    await refresh();
  });
  await drawing?.catch(complain);
  if (pending === mine) [pending, document.body.ariaBusy] = [null, false];
}

function save(call, body, done, subject = finding, ifRefused = () => {}) {
  return settle(async () => {
    const change = await ask(call, body).catch(async (error) => { await ifRefused(error); throw error; });
    undoes.push({ change, finding: subject });
    lastDone = done;
  });
}

function decide(action) {
  if (action !== "exclude" && !finding) return;
  const [subject, at, typed] = [finding, inputs, ["start", "end", "note"].map((id) => [$(id), $(id).value])];
  const { start, end } = ["confirm", "exclude"].includes(action) ? stretch() : finding;
  const intent = { site: site.name, sensor: $("all").checked ? null : sensor, action, finding: seen, note: $("note").value, start, end };
  const what = action === "exclude" ? `${intent.sensor ?? "all sensors"}, ${datesOf(intent)}` : titleOf(finding);
  const next = ["confirm", "dismiss"].includes(action) && state.findings.slice(state.findings.indexOf(finding) + 1).find((one) => one.state === "open");
  if (next) choose(next);
  else clearForm();
  // Back to what was refused, as it is now and with what was typed, unless the analyst has gone on.
  return save("decide", intent, `${DONE[action]} ${what}.`, subject, async (error) => {
    error.message = `${what}: ${error.message}`;
    await refresh().catch(() => {});
    if (inputs !== at) return;
    if (next && listed(subject)) choose(listed(subject));
    else fillForm(true);
    const isStale = JSON.stringify(seen?.lines) !== JSON.stringify(intent.finding?.lines);
    for (const [field, value] of typed.slice(isStale ? 2 : 0)) field.value = value;
    showBand();
  });
}

// One that is refused is given up, so that those before it can still be undone.
function undo() {
  const at = inputs;
  return settle(async () => {
    if (!undoes.length) return;
    await ask("change", undoes.at(-1).change).catch((error) => {
      if (!lost) undoes.pop();
      throw error;
    });
    const subject = listed(undoes.pop().finding);
    lastDone = "Undone.";
    if (subject && subject !== finding && inputs === at) choose(subject);
  });
}

// A second click or key that follows a decision too closely would decide what nobody has seen.
function act(work, click, decides) {
  if (click?.detail > 1 || (decides && pending === inputs)) return;
  inputs += 1;
  say("");
  return (async () => work())().catch(complain);
}
const press = (key, click) => act(KEYS[key], "cdrxu".includes(key) ? click : null, "cdrx".includes(key));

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
  n: () => $("note").select(), t: () => $("start").select(),
};

addEventListener("keydown", (event) => {
  if (event.target.matches("input:not([type=checkbox]), select")) {
    if (event.key === "Escape" || (event.key === "Enter" && event.target.matches("input"))) event.target.blur();
  } else if (site && KEYS[event.key] && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    if (!event.repeat || !("cdrxu".includes(event.key) || drawing)) press(event.key);
  }
});
for (const button of document.querySelectorAll("[data-key]")) button.onclick = (event) => press(button.dataset.key, event);
addEventListener("input", () => { inputs += 1; });
$("retry").onclick = () => inTurn(() => ask("run", {}).then(refresh));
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
onStretchChange(() => act(showEffects));
$("filter").onchange = () => inTurn(() => { site = finding = seen = state.version = undefined; return refresh(); });
$("site").onchange = ({ target }) => choose(null, target.value);
$("sensor").onchange = ({ target }) => chooseSensor(target.value);
$("reference").onchange = ({ target }) => { reference = target.value; return zoom(...range); };
new ResizeObserver(() => range && drawnSize !== sizeOfChart() && zoom(...range)).observe($("chart"));

// Another tab, an editor or a run may have changed something.
for (;;) {
  await inTurn(refresh);
  await new Promise((resume) => setTimeout(resume, 2000));
}
