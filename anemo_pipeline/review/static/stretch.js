// The chosen stretch: two fields, and a band over the chart that can be dragged.
import { frameOf } from "./chart.js";

const [START, END, BAND, CHART] = ["start", "end", "band", "chart"].map((id) => document.getElementById(id));
const DAY = 86400e3, GRIP_PX = 7;
// The range on show and the logging interval.
let view, dragged;

export const spelt = (ms) => (ms == null ? "" : new Date(ms).toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, ""));

// Null if it is blank, and NaN if it is no time.
function timeIn({ value }) {
  if (!value.trim()) return null;
  const [, day, time] = value.trim().match(/^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?$/) ?? [];
  const ms = Date.parse(`${day}T${time ?? "00:00"}Z`);
  return day && spelt(ms || 0).startsWith(day) ? ms : NaN;
}

export const hasStretch = () => timeIn(START) !== null;

export function stretch() {
  if (!hasStretch()) throw new Error("Choose a stretch first: drag over the chart, or type its times.");
  const wrong = [START, END].find((field) => Number.isNaN(timeIn(field)));
  if (wrong) throw new Error(`Write "${wrong.value}" as 2024-03-31 14:50.`);
  return { start: timeIn(START), end: timeIn(END) };
}

export function setStretch({ start, end }) {
  [START.value, END.value] = [start, end].map(spelt);
  showBand();
}

export function showBand(shown = view) {
  if (!(view = shown)) return;
  const { left, top, width, height } = frameOf(CHART), [first, last] = view.range;
  const shares = [timeIn(START) ?? NaN, timeIn(END) ?? Infinity].map((ms) => (ms - first) / (last - first));
  const [from, to] = shares.map((share) => Math.min(Math.max(share, 0), 1));
  BAND.style = `left: ${left + from * width}px; width: ${(to - from) * width}px; top: ${top}px; height: ${height}px`;
  BAND.classList.toggle("open-start", shares[0] < 0);
  BAND.classList.toggle("open-end", shares[1] > 1);
  BAND.hidden = !(from < to);
}

export function timeAt({ clientX }) {
  const { left, width } = frameOf(CHART), [first, last] = view.range;
  const share = (clientX - CHART.getBoundingClientRect().left - left) / width;
  return first + Math.min(Math.max(share, 0), 1) * (last - first);
}

// At an edge of the band, the field of the other end.
function endThatStays({ clientX }) {
  const { left, right } = BAND.getBoundingClientRect();
  return Math.abs(clientX - left) < GRIP_PX ? END : Math.abs(clientX - right) < GRIP_PX ? START : null;
}

export function onStretchChange(changed) {
  CHART.addEventListener("pointerdown", (event) => {
    if (!view || event.button) return;
    const stays = endThatStays(event);
    dragged = { x: event.clientX, anchor: stays ? timeIn(stays) ?? Infinity : rowAt(event) };
    document.activeElement.blur();
  });
  addEventListener("pointermove", (event) => {
    CHART.classList.toggle("at-edge", Boolean(endThatStays(event)));
    if (!dragged || (!dragged.moved && Math.abs(event.clientX - dragged.x) < 4)) return;
    const [start, end] = [dragged.anchor, rowAt(event)].sort((a, b) => a - b);
    setStretch({ start, end: end === Infinity ? null : Math.max(end, start + view.step) });
    dragged.moved = true;
  });
  addEventListener("pointerup", () => {
    if (dragged?.moved) changed();
    dragged = null;
  });
  for (const field of [START, END]) {
    field.onchange = () => { showBand(); changed(); };
    field.onkeydown = (event) => {
      const by = { ArrowUp: view.step, ArrowDown: -view.step, PageUp: DAY, PageDown: -DAY }[event.key];
      if (!by || !timeIn(field)) return;
      event.preventDefault();
      field.value = spelt(timeIn(field) + by);
      field.onchange();
    };
  }
}

export const rowAt = (event) => Math.round(timeAt(event) / view.step) * view.step;
